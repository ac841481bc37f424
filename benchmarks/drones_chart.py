"""The chart of drones against time, for the search and its peers."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

_SEARCH = "#1f6fb2"
_MARKS = {
    "Quickest": ("o", _SEARCH),
    "GDAL script": ("s", "#c8551b"),
    "Paper's method": ("^", "#555555"),
    "First release": ("D", "#2e8b57"),
}


def draw_drones_against_time(rows, path):
    """`rows` has, for each terrain, a run for each of the marks and a list of runs for "Default"."""
    figure = Figure(figsize=(11, 6.2), layout="constrained")
    for axes, (name, row) in zip(figure.subplots(2, 3).flat, rows.items(), strict=True):
        for seed, run in enumerate(row["Default"]):
            seconds, drones = zip(*run.history, (run.seconds, run.drones), strict=True)
            label = None if seed else "Default search: the best plan so far, for each seed"
            axes.step(seconds, drones, where="post", color=_SEARCH, alpha=0.55, label=label)
        for label, (marker, colour) in _MARKS.items():
            if run := row[label]:
                axes.plot(run.seconds, run.drones, marker, color=colour, markersize=7, label=label)
        axes.set(title=name, xscale="log", xlabel="Seconds", ylabel="Drones", ylim=(0, None))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.grid(alpha=0.25)
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
