"""What each DJI aircraft is to do when its link or its battery fails, and the limits to set in Pilot 2."""

import math
from dataclasses import dataclass, replace

import numpy as np

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Floats, Point
from drone_fleet_planner.flight.returns import (
    SPARE_M,
    DroneReturn,
    drone_returns,
    extremes_under,
    legs_of,
    paths_of,
)
from drone_fleet_planner.network.touring import OutOfReach, out_of_reach
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.terrain.ground import Ground

LOWEST_RETURN_M, HIGHEST_RETURN_M, HIGHEST_FLIGHT_M = 20, 500, 1500
"""The ranges of rth_altitude and height_limit that DJI's reference gives for the Matrice 30."""
LOW_RETURN_RADIUS_M = 50.0
"""This near to its home point, a DJI aircraft returns without climbing first."""
LOW_RETURN_CLEARANCE_SHARE = 0.5
"""Of flight.min_agl_m. A Return that clears the ground by less is not to be started."""
_LIMIT_STEP_M, _DISTANCE_STEP_M = 5, 50


@dataclass(frozen=True)
class DjiFailsafe:
    """One aircraft's values. Heights are above its pad."""

    own_return: DroneReturn
    highest_m: float
    """Of its route and its Return."""
    farthest_m: float
    is_blocked_near_pad: bool
    """Whether ground is in the way of a Return that starts too near the pad to climb."""
    unheard: OutOfReach

    @property
    def hazards(self) -> tuple[str, ...]:
        return self.own_return.hazards + ("may meet the ground near the pad",) * self.is_blocked_near_pad

    @property
    def may_return(self) -> bool:
        return not (self.own_return.crosses_zone or self.is_blocked_near_pad)

    @property
    def flies_on(self) -> bool:
        """With no link, it keeps to its checked route if a Return has a hazard or the loss is foreseen."""
        return bool(self.hazards) or self.unheard != OutOfReach()

    @property
    def max_altitude_m(self) -> int:
        """A lower limit would also hold a Return below its height."""
        return _LIMIT_STEP_M * math.ceil((self.highest_m + SPARE_M) / _LIMIT_STEP_M)

    @property
    def max_distance_m(self) -> int:
        return _DISTANCE_STEP_M * (math.ceil(self.farthest_m / _DISTANCE_STEP_M) + 1)


def dji_failsafes(plan: Plan, ground: Ground) -> tuple[DjiFailsafe, ...]:
    """For a plan with lanes and no relays. Raises `InfeasibleError` where Pilot 2 cannot hold a value."""
    # Asking for this much clearance gives no Return below DJI's least height, and the hazards at that height.
    flight = plan.scenario.flight
    higher = replace(flight, min_agl_m=max(flight.min_agl_m, LOWEST_RETURN_M - SPARE_M))
    returns = drone_returns(replace(plan, scenario=replace(plan.scenario, flight=higher)))
    unheard, failsafes = out_of_reach(plan), []
    for tour, own in zip(plan.assignments, returns, strict=True):
        pad, legs = plan.lanes[tour.stations[0]][0], legs_of(paths_of(plan, tour))
        offsets = legs.reshape(-1, 3) - pad
        failsafe = DjiFailsafe(
            own,
            highest_m=max(float(offsets[:, 2].max()), own.height_m),
            farthest_m=float(np.hypot(*offsets[:, :2].T).max()),
            is_blocked_near_pad=_low_return_clearance_m(ground, pad, legs)
            < LOW_RETURN_CLEARANCE_SHARE * flight.min_agl_m,
            unheard=unheard.on(tour.stations),
        )
        _check_heights(failsafe)
        failsafes.append(failsafe)
    return tuple(failsafes)


def _low_return_clearance_m(ground: Ground, pad: Point, legs: Floats) -> float:
    """The least of any level flight to the pad from a point nearby, tried at every metre of the legs."""
    points = np.vstack([np.linspace(start, end, 2 + int(math.dist(start, end))) for start, end in legs])
    distances_m = np.hypot(*(points[:, :2] - pad[:2]).T)
    near = points[(distances_m > 1) & (distances_m <= LOW_RETURN_RADIUS_M)]
    if not len(near):
        return math.inf
    tracks = np.stack([near[:, :2], np.broadcast_to(pad[:2], (len(near), 2))], axis=1)
    return float((near[:, 2] - extremes_under(ground, tracks, 1.0)[1]).min())


def _check_heights(failsafe: DjiFailsafe) -> None:
    for name, height_m, most_m in (
        ("a return height", failsafe.own_return.height_m, HIGHEST_RETURN_M),
        ("a height limit", failsafe.max_altitude_m, HIGHEST_FLIGHT_M),
    ):
        if height_m > most_m:
            raise InfeasibleError(
                f"Drone {failsafe.own_return.drone} needs {name} of {height_m:g} m above its pad, and a DJI "
                f"aircraft may accept no more than {most_m} m.",
                "Plan again with <launch.point> on higher ground.",
                Kind.AUTOPILOT,
                drones=(failsafe.own_return.drone,),
                height_m=height_m,
            )
