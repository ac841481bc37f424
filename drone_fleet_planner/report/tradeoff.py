"""The trade-off between drones and revisit time, as a table and a chart."""

import csv
import io
import math
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from drone_fleet_planner.base.files import replacing, write_text
from drone_fleet_planner.base.findings import counted
from drone_fleet_planner.simulation.tradeoff import FleetOption

_BLUE, _ORANGE, _GREY = "#2f6db5", "#c96a0c", "#9aa3ad"


def option_row(option: FleetOption) -> dict[str, float | None]:
    """Figures are rounded so as not to flatter. The last two are None where the plan cannot be flown."""
    plan, mission = option.plan, option.mission
    wait_s = mission.longest_wait_s if mission else None
    return {
        "drones": option.drones,
        "relays": option.relays,
        "stations": len(plan.camera_poses),
        "coverage_share": math.floor((plan.coverage_share or 0) * 1e5 + 1e-6) / 1e5,
        "revisit_s": math.ceil(plan.revisit_s),
        "longest_wait_s": None if wait_s is None else math.ceil(wait_s),
        "batteries": mission.batteries_used if mission else None,
    }


def write_tradeoff(options: Sequence[FleetOption], hours: float, folder: Path) -> tuple[Path, Path]:
    """`tradeoff.csv` and `tradeoff.png`."""
    rows, text = [option_row(option) for option in options], io.StringIO()
    table = csv.DictWriter(text, rows[0])
    table.writeheader()
    table.writerows(rows)
    write_text(folder / "tradeoff.csv", text.getvalue())
    with replacing(folder / "tradeoff.png") as scratch:
        _chart(options, rows, hours).savefig(scratch, dpi=110)
    return folder / "tradeoff.csv", folder / "tradeoff.png"


def _chart(options: Sequence[FleetOption], rows: Sequence[dict[str, float | None]], hours: float) -> Figure:
    def column(name: str) -> list[float]:
        return [math.nan if (value := row[name]) is None else value for row in rows]

    figure, plan = Figure(figsize=(7.5, 5.6), layout="constrained"), options[0].plan
    times, batteries = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    drones, spares = column("drones"), plan.scenario.relief.spares
    fleet = counted(spares, "spare drone") if spares else "no spare drone"
    for name, label, colour, style, rise in (
        ("longest_wait_s", f"Longest wait, with battery changes and {fleet}", _ORANGE, "s--", 7),
        ("revisit_s", "Revisit time: one lap", _BLUE, "o-", -14),
    ):
        minutes = [seconds / 60 for seconds in column(name)]
        times.plot(drones, minutes, style, color=colour, label=label)
        for x, y in zip(drones, minutes, strict=True):
            times.annotate(
                f"{y:.1f}", (x, y), (0, rise), textcoords="offset points", ha="center", color=colour
            )
    times.set_title(f"How often a fleet sees {plan.title}", parse_math=False)
    top = times.get_ylim()[1]
    times.set(ylabel="Minutes", ylim=(-0.05 * top, 1.12 * top))  # with room for the labels
    times.spines["left"].set_bounds(0, 1.12 * top)
    times.legend(frameon=False)
    batteries.bar_label(batteries.bar(drones, column("batteries"), width=0.5, color=_GREY))
    batteries.set(ylabel=f"Batteries\nfor {hours:g} h", xlabel="Camera drones", ymargin=0.3)
    labels = [f"{o.drones}" + (f"\n+ {counted(o.relays, 'relay')}" if o.relays else "") for o in options]
    batteries.set_xticks(drones, labels)
    for axes in (times, batteries):
        axes.spines[["top", "right"]].set_visible(False)
    return figure
