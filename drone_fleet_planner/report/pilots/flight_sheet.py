"""What pilots are told of exported missions: what each file flies, what comes next, and what to set."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from drone_fleet_planner.export.dji.missions import UNTRIED
from drone_fleet_planner.export.missions.failsafes import Failsafe, setup_notes, shared_parameters, whose
from drone_fleet_planner.export.missions.sorties import Sortie
from drone_fleet_planner.report.pilots.briefing import Briefing
from drone_fleet_planner.vehicles.px4.parameters import RETURN_HEIGHT


def flight_sheet(sorties: Mapping[Path, Sortie], failsafes: Sequence[Failsafe]) -> str:
    """Each drone's files and return height, and then what the drones have in common."""
    lines = list(_drone_lines(sorties, failsafes))
    for values, drones in shared_parameters(failsafes).items():
        lines.append(f"On {whose(drones, failsafes)}, also set {values}")
    lines.append(f"The files do not set these parameters. {setup_notes(failsafes)}")
    lines.append("Each drone must start on its own pad, the planned home position in its file.")
    return "\n".join(lines)


def dji_flight_sheet(sorties: Mapping[Path, Sortie], briefing: Briefing) -> str:
    """Each drone's files, the values to check in Pilot 2, and what it does when something fails."""
    lines = []
    for pilot in briefing.pilots:
        values = "; ".join(f"{name}: {value}" for name, value in pilot.settings.items())
        lines += [*_file_lines(sorties, pilot.drone), f"  Set {values}.", f"  {' '.join(pilot.failures)}"]
    lines.append(
        "Each drone must take off from its own pad, since every height in its file counts from there."
    )
    return "\n".join([*lines, UNTRIED])


def _drone_lines(sorties: Mapping[Path, Sortie], failsafes: Sequence[Failsafe]) -> Iterator[str]:
    for drone, failsafe in enumerate(failsafes):
        yield from _file_lines(sorties, drone)
        hazards = f" Its Return {failsafe.hazards}." if failsafe.hazards else ""
        lands = " Its failsafes must land where it is." if failsafe.action == "land" else ""
        yield f"  On drone {drone}, set {RETURN_HEIGHT}={failsafe.own_return.height_m:g}.{hazards}{lands}"


def _file_lines(sorties: Mapping[Path, Sortie], drone: int) -> Iterator[str]:
    own = {path: sortie for path, sortie in sorties.items() if sortie.drone == drone}
    for path, sortie in own.items():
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
