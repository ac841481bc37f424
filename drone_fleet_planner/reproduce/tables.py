"""The published figures beside ours."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from drone_fleet_planner.reproduce.missions import BALANCED, NO_SWITCHING, OPTIMAL, PAPER_SWITCHING
from drone_fleet_planner.reproduce.published import CITATION, PUBLISHED
from drone_fleet_planner.reproduce.results import Results, TerrainResult

OUR_TERRAINS, THEIR_FLEETS = "our terrains", "the paper's fleets"
DIFFERENCES = """\
- **Terrains.** The paper's are not published. Ours are Gaussian hills drawn after its descriptions, so counts
  and powers on them are not results on the paper's ground. Only the rows on the paper's fleets (its Table 2)
  share its inputs.
- **Mesh vertices.** We ask for about as many as the paper keeps, so the likeness is no finding.
- **Drones.** We hold every point of the continuous ground to the camera's resolution and line of sight. The
  paper bounds only a footprint's box and checks only the mesh's vertices, which asks less of each drone.
- **Power.** The paper's text gives no numbers for Figures 8 and 10, only that its placement wins, and by more
  at higher rates. Our search puts fewer drones first, so their links are longer and may draw more in all.
- **Utilisation without switching.** The paper does not give its traffic pattern. Ours is all-to-all, split
  evenly.
- **Utilisation with switching.** Algorithm 5 leaves open who may lead after a swap and who counts as
  switched. We chose one reading and did not tune it. Swaps are instant, since at 49.8 Mbit/s a battery is
  empty within seconds.
- **Lifetime, not utilisation.** Wasting energy raises utilisation too, so policies are compared by lifetime.
"""


class Row(NamedTuple):
    """One quantity on one terrain: the paper's value, if it gives one, and ours."""

    quantity: str
    measured_on: str
    terrain: str
    published: float | None
    ours: float
    decimals: int


def comparison(results: Results) -> list[Row]:
    rows = [row for terrain in results.terrains for row in _planning_rows(terrain)]
    return rows + [row for name in results.missions for row in _mission_rows(results, name)]


def _planning_rows(terrain: TerrainResult) -> Iterator[Row]:
    published = PUBLISHED[terrain.name]
    randoms = f"Power, best of {len(terrain.random_powers_w)} random placements, kW"
    for quantity, theirs, ours, decimals in (
        ("Mesh vertices", published.mesh_vertices, len(terrain.mesh.vertices), 0),
        ("Mesh error, m", None, terrain.mesh.max_error_m, 1),
        ("Drones, the paper's method", published.sub_areas, len(terrain.poses), 0),
        ("Drones, our search", None, len(terrain.searched_poses), 0),
        (randoms, None, min(terrain.random_powers_w) / 1000, 1),
        ("Power, Algorithm 3, kW", None, terrain.power_w / 1000, 1),
        ("Power, our search, kW", None, terrain.searched_power_w / 1000, 1),
    ):
        yield Row(quantity, OUR_TERRAINS, terrain.name, theirs, ours, decimals)


def _mission_rows(results: Results, name: str) -> Iterator[Row]:
    published, missions = PUBLISHED[name], results.missions[name]
    plain, switched = missions[NO_SWITCHING], missions[PAPER_SWITCHING]
    for quantity, theirs, ours in (
        ("Utilisation, no switching", published.utilisation_without, plain.utilisation),
        ("Utilisation, Algorithm 5", published.utilisation_with, switched.utilisation),
        ("Lifetime gain, Algorithm 5", published.lifetime_gain, switched.lifetime_s / plain.lifetime_s - 1),
        ("Lifetime gain, balanced routing alone", None, missions[BALANCED].lifetime_s / plain.lifetime_s - 1),
        ("Lifetime gain, optimal switching", None, missions[OPTIMAL].lifetime_s / plain.lifetime_s - 1),
        ("Share of the limit, optimal switching", None, missions[OPTIMAL].lifetime_s / plain.limit_s),
    ):
        yield Row(f"{quantity}, %", THEIR_FLEETS, name, theirs and 100 * theirs, 100 * ours, decimals=1)


def as_grid(rows: Sequence[Row]) -> list[list[str]]:
    """A header, then a line for each quantity. A cell is our figure, with the published one in brackets."""
    terrains = list(dict.fromkeys(row.terrain for row in rows))
    lines: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        theirs = "" if row.published is None else f" ({row.published:,.{row.decimals}f})"
        cells = lines.setdefault((row.quantity, row.measured_on), [""] * len(terrains))
        cells[terrains.index(row.terrain)] = f"{row.ours:,.{row.decimals}f}{theirs}"
    header = ["Ours (published)", "On", *(terrain.capitalize() for terrain in terrains)]
    return [header, *([*key, *cells] for key, cells in lines.items())]


def as_csv(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(Row._fields[:-1])
    for *labels, published, ours, decimals in rows:
        writer.writerow(
            [*labels, "" if published is None else f"{published:.{decimals}f}", f"{ours:.{decimals}f}"]
        )
    return text.getvalue()


def as_markdown(results: Results, pictures: Iterable[str]) -> str:
    rates = [
        [f"Lifetime prolonging ratio on our {results.terrains[0].name}, %"]
        + [f"{rate_bps / 1000:,g} kbit/s" for rate_bps in results.rates_bps]
    ]
    rates += [
        [policy.label, *(f"{100 * gain:.0f}" for gain in gains)] for policy, gains in results.gains.items()
    ]
    parts = [f"# {CITATION}, reproduced\n", _table(as_grid(comparison(results))), _table(rates)]
    parts += [
        "## Why they differ\n",
        DIFFERENCES,
        "## Figures\n",
        *(f"![{name}]({name})\n" for name in pictures),
    ]
    return "\n".join(parts)


def _table(grid: Sequence[Sequence[str]]) -> str:
    header, *body = (f"| {' | '.join(cells)} |\n" for cells in grid)
    return header + "|---" * len(grid[0]) + "|\n" + "".join(body)
