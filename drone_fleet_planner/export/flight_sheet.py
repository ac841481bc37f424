"""What pilots are told of exported missions: what each file flies, and where the next should begin."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path

from drone_fleet_planner.export.sorties import Sortie


def flight_sheet(sorties: Mapping[Path, Sortie]) -> str:
    """A line for each file, and one more after each touring drone's last."""
    return "\n".join(_lines(sorties))


def _lines(sorties: Mapping[Path, Sortie]) -> Iterator[str]:
    for drone, own in groupby(sorties.items(), key=lambda entry: entry[1].drone):
        for path, sortie in own:
            yield f"{path}: {_work(sortie)}; {sortie.flight.time_s / 60:.0f} min in the air."
        if sortie.tour.legs:
            yield (
                f"  Drone {drone}'s next battery should begin at station {sortie.next_station}, which will "
                f"have waited longest. --flights {sortie.battery + 2} writes that mission too."
            )


def _work(sortie: Sortie) -> str:
    first, last = sortie.stations[0], sortie.stations[-1]
    if not sortie.tour.legs:
        return f"station {first} for {sortie.watch_s / 60:.0f} min"
    count = len(sortie.tour.stations)
    laps, rest = divmod(sortie.visits, count)
    parts = [f"{laps} lap{'s' * (laps > 1)} of {sortie.lap_s:.0f} s"] if laps else []
    parts += [f"{rest} of its {count} stations"] if rest else []
    return f"{' and '.join(parts)}, from station {first} to station {last}"
