"""Each drone's return height and failsafe values, in the words that the report and the exports share."""

from collections.abc import Sequence
from dataclasses import dataclass

from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.flight.returns import DroneReturn, drone_returns
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.vehicles.px4.parameters import DROPPED_IN_V1_18, RETURN_HEIGHT, mission_parameters

_NO_RALLY_POINTS = "Clear any rally points, since a Return flies to the nearest."


@dataclass(frozen=True)
class Failsafe:
    """What one drone does by itself when something fails on an exported mission."""

    pad: Point
    own_return: DroneReturn
    action: str
    """`return`, or `land` where no Return may be started."""
    px4_parameters: dict[str, float]

    @property
    def drone(self) -> int:
        return self.own_return.drone

    @property
    def hazards(self) -> str:
        return "; ".join(self.own_return.hazards)

    @property
    def facts(self) -> dict[str, float | str]:
        """Under the names that every file gives them."""
        height_m = self.own_return.height_m
        return {"return_height_m": height_m, "return_hazards": self.hazards, "failsafe": self.action}


def plan_failsafes(plan: Plan) -> tuple[Failsafe, ...]:
    """One for each drone, worked out afresh in case the plan was edited. Empty unless all have lanes."""
    if len(plan.lanes) != len(plan.stations) or not all(plan.lanes):
        return ()
    return tuple(
        Failsafe(
            plan.lanes[tour.stations[0]][0],
            own,
            "land" if own.crosses_zone else plan.scenario.px4.failsafe,
            mission_parameters(plan, own),
        )
        for tour, own in zip(plan.assignments, drone_returns(plan), strict=True)
    )


def setup_notes(failsafes: Sequence[Failsafe]) -> str:
    """What goes with every list of parameters."""
    is_named = any(DROPPED_IN_V1_18 in failsafe.px4_parameters for failsafe in failsafes)
    return _NO_RALLY_POINTS + f" PX4 v1.18 has no {DROPPED_IN_V1_18}." * is_named


def assignments_text(parameters: dict[str, float]) -> str:
    return " ".join(f"{name}={value:g}" for name, value in parameters.items())


def shared_parameters(failsafes: Sequence[Failsafe]) -> list[tuple[str, str]]:
    """The drones that need each set of values apart from the return height, and those values, as text."""
    drones: dict[str, list[int]] = {}
    for failsafe in failsafes:
        rest = {name: value for name, value in failsafe.px4_parameters.items() if name != RETURN_HEIGHT}
        drones.setdefault(assignments_text(rest), []).append(failsafe.drone)
    return [(_named(own, len(failsafes)), values) for values, own in drones.items()]


def _named(drones: Sequence[int], fleet_size: int) -> str:
    """Names them all, since each must be set up."""
    if len(drones) == fleet_size:
        return "every drone"
    return f"drone{'s' * (len(drones) > 1)} {', '.join(map(str, drones))}"
