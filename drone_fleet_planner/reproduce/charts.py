"""Figures 8 to 10: power, battery utilisation and lifetime."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

from drone_fleet_planner.reproduce.missions import BALANCED, NO_SWITCHING, OPTIMAL, PAPER_SWITCHING, POLICIES
from drone_fleet_planner.reproduce.published import PUBLISHED
from drone_fleet_planner.reproduce.results import Results

GREY, BLUE, GREEN, ORANGE = "#9aa3ad", "#2f6db5", "#3d9970", "#e8892b"
COLOURS = {NO_SWITCHING: GREY, PAPER_SWITCHING: BLUE, BALANCED: GREEN, OPTIMAL: ORANGE}
GROUP_WIDTH = 0.8


def powers(results: Results) -> Figure:
    figure, (axes,) = _figure("Figure 8. The fleet's power, on our terrains at 49.8 Mbit/s", 1)
    terrains = results.terrains
    randoms = len(terrains[0].random_powers_w)
    series = {
        f"Best of {randoms} random placements": (GREY, [min(t.random_powers_w) / 1000 for t in terrains]),
        "Algorithm 3": (BLUE, [t.power_w / 1000 for t in terrains]),
        "Our search, with fewer drones": (ORANGE, [t.searched_power_w / 1000 for t in terrains]),
    }
    _bars(axes, [terrain.name for terrain in terrains], series)
    axes.set_ylabel("Power, kW")
    _legend(axes)
    return figure


def utilisations(results: Results) -> Figure:
    figure, (spent, lasted) = _figure("Figure 9. Switching, on the paper's own fleets (Table 2)", 2)
    names, fleets = list(results.missions), results.missions.values()
    series = {p.label: (COLOURS[p], [100 * fleet[p].utilisation for fleet in fleets]) for p in POLICIES}
    places = _bars(spent, names, series, inside=True)
    x = np.concatenate(places[:2])
    published = [PUBLISHED[n].utilisation_without for n in names] + [
        PUBLISHED[n].utilisation_with for n in names
    ]
    spent.scatter(
        x, 100 * np.array(published), marker="D", c="white", ec="black", zorder=3, label="Published"
    )
    spent.set(title="Battery utilisation, which waste also raises", ylabel="Energy spent, %", ylim=(0, 104))
    series = {
        p.label: (COLOURS[p], [100 * fleet[p].lifetime_s / fleet[p].limit_s for fleet in fleets])
        for p in POLICIES
    }
    _bars(lasted, names, series, inside=True)
    lasted.set(title="Lifetime", ylabel="Share of the limit (Eq. 26), %", ylim=(0, 104))
    _legend(spent)
    return figure


def gains(results: Results) -> Figure:
    name = results.terrains[0].name
    figure, (axes,) = _figure(f"Figure 10. Lifetime gained over a random placement, on our {name}", 1)
    labels = {
        NO_SWITCHING: "Algorithm 3 alone",
        PAPER_SWITCHING: "with Algorithm 5",
        OPTIMAL: "with optimal switching",
    }
    for policy, ratios in results.gains.items():
        axes.plot(results.rates_bps, ratios, "o-", color=COLOURS[policy], lw=2, label=labels[policy])
    axes.set(xscale="log", xlabel="Each drone's data rate", ylabel="Lifetime prolonging ratio")
    axes.xaxis.set_major_formatter(EngFormatter("bit/s"))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    _legend(axes)
    return figure


def _figure(title: str, panels: int) -> tuple[Figure, Any]:
    figure = Figure(figsize=(3.4 + 4.8 * panels, 4.8))
    figure.subplots_adjust(left=0.1 / panels + 0.01, right=0.98, bottom=0.2, top=0.9 - 0.03 * (panels - 1))
    figure.suptitle(title, fontweight="bold")
    row = figure.subplots(1, panels, squeeze=False)[0]
    for axes in row:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", color="#e3e6ea")
        axes.set_axisbelow(True)
    return figure, row


def _legend(axes: Any) -> None:
    handles, labels = axes.get_legend_handles_labels()
    axes.figure.legend(handles, labels, loc="lower center", ncol=len(labels), frameon=False)


def _bars(
    axes: Any, names: Sequence[str], series: Mapping[str, tuple[str, list[float]]], inside: bool = False
) -> list[Any]:
    """Grouped bars with their values. Returns where each series' bars stand."""
    width, places = GROUP_WIDTH / len(series), []
    for index, (label, (colour, values)) in enumerate(series.items()):
        places.append(np.arange(len(names)) + (index + 0.5) * width - GROUP_WIDTH / 2)
        bars = axes.bar(places[-1], values, 0.92 * width, color=colour, label=label)
        style = (
            {"label_type": "center", "color": "white", "fontweight": "bold", "rotation": 90}
            if inside
            else {"padding": 2}
        )
        axes.bar_label(bars, fmt="%.1f", fontsize=9, **style)
    axes.set_xticks(range(len(names)), [name.capitalize() for name in names])
    return places
