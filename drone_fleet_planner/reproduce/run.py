"""Running the paper's experiments, and writing their figures and tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from drone_fleet_planner.base.files import replacing, write_text
from drone_fleet_planner.base.progress import Progress, silent
from drone_fleet_planner.reproduce import charts, maps, tables
from drone_fleet_planner.reproduce.missions import POLICIES, RATES_BPS, fly, lifetime_gains
from drone_fleet_planner.reproduce.placements import plan_terrain
from drone_fleet_planner.reproduce.published import PUBLISHED
from drone_fleet_planner.reproduce.results import Results
from drone_fleet_planner.scenario.loading import load_scenario

FIGURES = {
    "figure_04_terrains.png": maps.terrains,
    "figure_05_simplification.png": maps.meshes,
    "figure_06_division.png": maps.divisions,
    "figure_07_placement.png": maps.placements,
    "figure_08_power.png": charts.powers,
    "figure_09_utilisation.png": charts.utilisations,
    "figure_10_data_rate.png": charts.gains,
}
DOTS_PER_INCH = 120


def run_experiments(
    terrains: Sequence[str] = tuple(PUBLISHED),
    overrides: Mapping[str, Any] | None = None,
    rates_bps: Sequence[float] = RATES_BPS,
    progress: Progress = silent,
) -> Results:
    """`overrides` apply to planning on our terrains. The paper's own fleets fly by its Table 1."""
    planned, missions, paper = [], {}, load_scenario(profile="paper")
    for index, name in enumerate(terrains):
        progress(f"Planning on the {name}", index / len(terrains))
        scenario = load_scenario(profile="paper", overrides={**(overrides or {}), "terrain.source": name})
        planned.append(plan_terrain(name, scenario))
        progress(f"Flying the paper's {name} fleet", (index + 0.8) / len(terrains))
        stations = np.array(PUBLISHED[name].stations, dtype=float)
        missions[name] = {policy: fly(paper, stations, policy) for policy in POLICIES}
    progress("Varying the data rate", 1.0)
    first = planned[0]
    gains = lifetime_gains(first.scenario, np.array(first.poses)[:, :3], first.best_random, rates_bps)
    return Results(tuple(planned), missions, tuple(rates_bps), gains)


def write_results(results: Results, folder: Path, progress: Progress = silent) -> Path:
    """Write the figures, `comparison.csv` and `reproduction.md`, and return the last."""
    for index, (name, draw) in enumerate(FIGURES.items()):
        progress("Drawing", index / len(FIGURES))
        with replacing(folder / name) as scratch:
            draw(results).savefig(scratch, dpi=DOTS_PER_INCH)
    write_text(folder / "comparison.csv", tables.as_csv(tables.comparison(results)))
    write_text(folder / "reproduction.md", tables.as_markdown(results, FIGURES))
    return folder / "reproduction.md"
