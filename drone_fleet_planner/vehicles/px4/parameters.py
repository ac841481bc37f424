"""The PX4 parameters that a flight depends on: the values to use, and those that will do."""

import math
from collections.abc import Callable, Iterable, Iterator
from enum import Enum, auto
from typing import NamedTuple

from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.flight.returns import SPARE_M, DroneReturn
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.scenario.aircraft import FlightSettings
from drone_fleet_planner.scenario.survey import CameraSettings
from drone_fleet_planner.vehicles.px4.bounds import FlightBounds
from drone_fleet_planner.vehicles.px4.limits import SPEED_PARAMETERS, greatest, planned_rates, within_range

RETURN_HEIGHT = "RTL_RETURN_ALT"
LINK_LOSS_S, _LONGEST_LINK_LOSS_S = 10, 30
_IN_HOLD_MODE = 2
"""A bit of COM_DLL_EXCEPT and COM_RCL_EXCEPT."""
_HOLD, _RETURN, _LAND = 1, 2, 3
"""Values of NAV_DLL_ACT and NAV_RCL_ACT."""
_OVER_THE_PAD_M = 10.0
"""Within RTL_MIN_DIST of home, RTL_CONE_ANG lets a Return stay low; within NAV_ACC_RAD it comes down."""
_NO_RETURN = "no failsafe starts a Return"
_HEIGHT_STEP_M = 5
_NEEDLESS_HEIGHT_M = 30
_NEAR_ENOUGH_SHARE = 0.99
_YAW_RATE_FACTOR = 2.0
DROPPED_IN_V1_18 = "COM_IMB_PROP_ACT"
_OPTIONAL_RETURNS = {
    "COM_GNSSLOSS_ACT": (1, 2),
    "COM_ARM_ODID": (3, 4),
    "COM_PARACHUTE": (3, 4),
    "NAV_TRAFF_AVOID": (2, 3),
}
"""Each value that Returns, and that lands. None Returns by default, and the first three only in v1.18."""
MAY_BE_ABSENT = frozenset({DROPPED_IN_V1_18, *_OPTIONAL_RETURNS})
"""An autopilot that lacks one of these lacks its failsafe too."""


class Need(Enum):
    REQUIRED = auto()
    ADVISED = auto()
    """Another value gets a warning."""
    OWNERS_LIMIT = auto()
    """Required, and never written."""


class Rule(NamedTuple):
    """What one parameter must be."""

    name: str
    value: float
    """The value to use. It is an `int` exactly where PX4's parameter is."""
    allows: Callable[[float], bool]
    reason: str
    """Completes "so that"."""
    need: Need = Need.REQUIRED


def advice(broken: Iterable[tuple[Rule, float]]) -> str:
    """What to set, given each broken rule with the value found. A shared reason is given once."""
    changes: dict[str, list[str]] = {}
    for rule, found in broken:
        changes.setdefault(rule.reason, []).append(f"{rule.name}={rule.value:g} (now {found:g})")
    return "Set " + "; ".join(f"{', '.join(same)} so that {reason}" for reason, same in changes.items())


def mission_parameters(plan: Plan, own: DroneReturn) -> dict[str, float]:
    """A pilot watches an exported mission by radio control, so it needs no ground station."""
    lands = own.crosses_zone or plan.scenario.px4.failsafe == "land"
    rules = (*_return_rules(), *_failsafe_rules(lands), *_speed_rules(plan))
    values = {RETURN_HEIGHT: own.height_m} | {rule.name: rule.value for rule in rules}
    return values | ({"NAV_DLL_ACT": 0} if lands else {})


def live_parameters(plan: Plan, home: Point) -> dict[str, float]:
    rules = live_rules(plan, FlightBounds(plan), home)
    return {rule.name: rule.value for rule in rules if rule.need != Need.OWNERS_LIMIT}


def live_rules(plan: Plan, bounds: FlightBounds, home: Point, simulated: bool = False) -> tuple[Rule, ...]:
    """In the order to write them, since PX4 clamps each speed to its greatest."""
    lands = plan.scenario.px4.failsafe == "land"
    return (
        *_height_rules(bounds, home),
        *_return_rules(),
        *_link_rules(lands, simulated),
        *_failsafe_rules(lands),
        *(map(_owners_choice_but_no_return, _OPTIONAL_RETURNS) if lands else ()),
        *_speed_rules(plan),
    )


def speed_parameters(flight: FlightSettings) -> dict[str, float]:
    """The PX4 parameters that limit a flight, as near as it allows to what the energy model counts on."""
    return {
        name: within_range(name, rate_m_s)
        for setting, rate_m_s in planned_rates(flight).items()
        for name in SPEED_PARAMETERS[setting]
    }


def yaw_rate_parameters(camera: CameraSettings) -> dict[str, float]:
    """The limit that a sweep needs. It is above the planned rate, since PX4 must also settle on each view."""
    return {"MPC_YAWRAUTO_MAX": within_range("MPC_YAWRAUTO_MAX", _YAW_RATE_FACTOR * camera.turn_deg_s)}


def _one_of(name: str, values: tuple[int, ...], reason: str) -> Rule:
    return Rule(name, values[0], lambda found: found in values, reason)


def _at_least(name: str, value: float, reason: str, need: Need = Need.REQUIRED) -> Rule:
    return Rule(name, float(value), lambda found: found >= _NEAR_ENOUGH_SHARE * value, reason, need)


def _none_or_beyond(name: str, least_m: float) -> Rule:
    reason = "the geofence holds the plan's flights"
    value = float(math.ceil(least_m)) if least_m <= greatest(name) else 0.0
    return Rule(name, value, lambda found: found <= 0 or found >= least_m, reason, Need.OWNERS_LIMIT)


def _owners_choice_but_no_return(name: str) -> Rule:
    returns, lands = _OPTIONAL_RETURNS[name]
    return Rule(name, lands, lambda found: found != returns, _NO_RETURN, Need.OWNERS_LIMIT)


def _not_beyond_range(name: str, value: float) -> Rule:
    return Rule(name, value, lambda found: found <= greatest(name), "it keeps to PX4's stated range")


def _height_rules(bounds: FlightBounds, home: Point) -> Iterator[Rule]:
    least_m, ample_m = bounds.least_return_height_m(home), bounds.ample_return_height_m(home)
    value = float(_HEIGHT_STEP_M * math.ceil((ample_m + SPARE_M) / _HEIGHT_STEP_M))
    yield Rule(RETURN_HEIGHT, value, lambda found: found >= least_m, "a Return clears the ground")
    reason = "every route that the fleet may choose has room to spare"
    yield Rule(RETURN_HEIGHT, value, lambda found: found >= ample_m + SPARE_M / 2, reason, Need.ADVISED)
    reason = "a Return wastes no charge on climbing"
    yield Rule(RETURN_HEIGHT, value, lambda found: found <= value + _NEEDLESS_HEIGHT_M, reason, Need.ADVISED)
    distance_m, height_m = bounds.reach_m(home)
    yield _none_or_beyond("GF_MAX_HOR_DIST", distance_m)
    yield _none_or_beyond("GF_MAX_VER_DIST", max(height_m, value + _HEIGHT_STEP_M))


def _return_rules() -> Iterator[Rule]:
    yield _one_of("RTL_TYPE", (0,), "a Return flies home, and not to a mission's landing")
    yield _one_of("COM_HOME_EN", (1,), "home is the pad")
    reason = "a Return keeps its height until it is over the pad"
    yield Rule("RTL_MIN_DIST", _OVER_THE_PAD_M, lambda found: found <= _OVER_THE_PAD_M, reason)
    yield Rule("NAV_ACC_RAD", 2.0, lambda found: found <= _OVER_THE_PAD_M, reason)
    yield Rule("RTL_LAND_DELAY", 0.0, lambda found: found >= 0, "a Return ends in a landing")


def _link_rules(lands: bool, simulated: bool) -> Iterator[Rule]:
    reason = f"it {'lands' if lands else 'returns'} when its node falls silent"
    yield _one_of("NAV_DLL_ACT", (_LAND if lands else _RETURN,), reason)
    yield Rule("COM_DLL_EXCEPT", 0, lambda found: not int(found) & _IN_HOLD_MODE, reason)
    # SITL's own start-up script multiplies this by the speed of the simulation.
    if not simulated:
        yield Rule("COM_DL_LOSS_T", LINK_LOSS_S, lambda found: found <= _LONGEST_LINK_LOSS_S, reason)
    yield Rule(
        "COM_RCL_EXCEPT",
        _IN_HOLD_MODE,
        lambda found: bool(int(found) & _IN_HOLD_MODE),
        "half a second without the radio control does not end its flight",
        Need.ADVISED,
    )


def _failsafe_rules(lands: bool) -> Iterator[Rule]:
    battery, fence = "it acts on a flat battery", "it stops at the geofence"
    if not lands:
        yield _one_of("COM_LOW_BAT_ACT", (3,), battery)
        yield _one_of("NAV_RCL_ACT", (_RETURN, _HOLD, _LAND), "losing the radio control stops no motor")
        yield _one_of("GF_ACTION", (2, 3, 5), fence)  # hold, return, land
        return
    yield _one_of("COM_LOW_BAT_ACT", (2,), f"{battery}, and {_NO_RETURN}")
    yield _one_of("NAV_RCL_ACT", (_LAND, _HOLD), _NO_RETURN)
    yield _one_of("GF_ACTION", (2, 5), f"{fence}, and {_NO_RETURN}")
    yield _one_of("COM_FLTT_LOW_ACT", (1, 0), _NO_RETURN)
    yield _one_of("COM_FLT_TIME_MAX", (-1, 0), _NO_RETURN)
    yield _one_of("COM_POS_LOW_ACT", (5, 0, 1, 2), _NO_RETURN)
    yield _one_of("COM_WIND_MAX_ACT", (0, 1, 2, 5), _NO_RETURN)
    yield _one_of(DROPPED_IN_V1_18, (0, -1, 2), _NO_RETURN)
    yield _one_of("COM_ACT_FAIL_ACT", (0, 1, 2, 4), _NO_RETURN)


def _speed_rules(plan: Plan) -> Iterator[Rule]:
    for name, value in speed_parameters(plan.scenario.flight).items():
        yield _at_least(name, value, "it gets home on the planned reserve")
        yield _not_beyond_range(name, value)
    for name, value in yaw_rate_parameters(plan.scenario.camera).items() if plan.revisit_s else ():
        yield _at_least(name, value, "its sweeps take no longer than planned", Need.ADVISED)
