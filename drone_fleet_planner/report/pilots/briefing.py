"""What each pilot must set and know, in the terms of that pilot's aircraft."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from drone_fleet_planner.export.dji import missions as dji
from drone_fleet_planner.export.dji.aircraft import is_dji
from drone_fleet_planner.export.dji.failsafes import DjiFailsafe
from drone_fleet_planner.export.missions.failsafes import Failsafe, setup_notes
from drone_fleet_planner.export.missions.sorties import Sortie
from drone_fleet_planner.export.places import unheard_places
from drone_fleet_planner.export.qgc import missions as qgc
from drone_fleet_planner.network.touring import OutOfReach
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.report.wording import metres_and_feet

_MOST_LETTERS = 100
"""A longer list of places would not fit on a sheet."""
_DJI_VIEWS = {"wide": "Wide at 1× in 4K", "thermal": "IR at 2× (its widest)"}
"""What to show on the remote control. DJI's thermal zoom starts at 2×."""
_BACK_ALONG_THE_ROUTE = "To come home early, fly back along the route, at its heights."


@dataclass(frozen=True)
class PilotBriefing:
    """One drone's flights, and its values."""

    sorties: tuple[Sortie, ...]
    settings: dict[str, str]
    """By the names that the ground station gives them."""
    failures: tuple[str, ...]
    """Sentences on what the aircraft does when something fails, and on the way home."""

    @property
    def drone(self) -> int:
        return self.sorties[0].drone


@dataclass(frozen=True)
class Briefing:
    """For all the pilots of one export."""

    plan: Plan
    """As flown."""
    pilots: tuple[PilotBriefing, ...]
    program: str
    """Where the settings are made."""
    file_name: Callable[[Sortie], str]
    checks: tuple[str, ...]
    """Sentences on what to do before take-off."""


def briefing_for(plan: Plan) -> Briefing:
    """For the export that suits the plan's aircraft. Raises a `FleetError` where that would refuse."""
    if is_dji(plan.scenario.aircraft):
        return dji_briefing(dji.plan_missions(plan))
    return px4_briefing(qgc.plan_missions(plan))


def dji_briefing(missions: dji.DjiMissions) -> Briefing:
    pilots = tuple(
        PilotBriefing(_own(missions.sorties, drone), _dji_settings(failsafe), _dji_failures(failsafe))
        for drone, failsafe in enumerate(missions.failsafes)
    )
    view = _DJI_VIEWS[missions.plan.scenario.camera.sensor]
    checks = (
        "Start on the pad, once the home point is recorded. If the pad is lower than the plan says, as it "
        "may be among trees, so is the whole flight.",
        f"Record visible and IR video, stay on {view}, and centre the gimbal.",
        "Never resume a route after landing, since the way back to it is unchecked. Start a file afresh.",
        dji.UNTRIED,
    )
    return Briefing(missions.plan, pilots, "DJI Pilot 2", dji.file_name, checks)


def px4_briefing(missions: qgc.Px4Missions) -> Briefing:
    plan, failsafes = missions.plan, missions.failsafes
    pilots = tuple(
        PilotBriefing(
            _own(missions.sorties, drone),
            {name: f"{value:g}" for name, value in failsafe.px4_parameters.items()},
            _px4_failures(failsafe, missions.unheard.on(plan.assignments[drone].stations)),
        )
        for drone, failsafe in enumerate(failsafes)
    )
    checks = (
        "Compare the altitude that the drone reports with the pad's. Any difference shifts the whole flight.",
        f"The file sets none of the parameters. {setup_notes(failsafes)}",
        "No file from this program has flown a real aircraft. Fly it first over open ground, in sight.",
    )
    return Briefing(plan, pilots, "PX4", qgc.file_name, checks)


def _own(sorties: Sequence[Sortie], drone: int) -> tuple[Sortie, ...]:
    return tuple(sortie for sortie in sorties if sortie.drone == drone)


def _dji_settings(failsafe: DjiFailsafe) -> dict[str, str]:
    lost = "Return to Home" if failsafe.may_return else "Land"
    return {
        "RTH Altitude": metres_and_feet(failsafe.own_return.height_m),
        "RTH mode": "Preset",
        "Max Altitude, at least": metres_and_feet(failsafe.max_altitude_m),
        "Max Distance, at least": metres_and_feet(failsafe.max_distance_m),
        "Signal Lost Action": lost,
        "Signal lost on the route": "Continue" if failsafe.flies_on else lost,
        "Low-battery (Smart) RTH": "On" if failsafe.may_return else "Off",
    }


def _dji_failures(failsafe: DjiFailsafe) -> tuple[str, ...]:
    action = link = "returns by itself" if failsafe.may_return else "lands where it is"
    if failsafe.flies_on:
        link = f"flies on to its pad, but if an obstacle or a flight limit stops it, it {action}"
    return (
        f"With no link it {link}. With a low battery it {action}.",
        *_reach(failsafe.unheard),
        _way_home("; ".join(failsafe.hazards), failsafe.may_return),
    )


def _px4_failures(failsafe: Failsafe, unheard: OutOfReach) -> tuple[str, ...]:
    action = "returns by itself" if failsafe.action == "return" else "lands where it is"
    return (
        f"With no radio control, or a low battery, it {action}.",
        *_reach(unheard),
        _way_home(failsafe.hazards, not failsafe.own_return.crosses_zone),
    )


def _reach(unheard: OutOfReach) -> tuple[str, ...]:
    places = unheard_places(unheard)
    if len(places) > _MOST_LETTERS:
        places = "many places, which the report's map marks"
    return (f"Expect to lose the link at {places}.",) if places else ()


def _way_home(hazards: str, may_return: bool) -> str:
    if not may_return:
        return f"Never press Return: it {hazards}. {_BACK_ALONG_THE_ROUTE}"
    if hazards:
        return f"Return flies straight home and clears the ground, but it {hazards}."
    return "To come home early, press Return. Its straight way is clear."
