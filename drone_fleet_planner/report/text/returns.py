"""The return heights, and the failsafe values to set."""

import math
from typing import Any

from drone_fleet_planner.export.dji.aircraft import is_dji
from drone_fleet_planner.export.dji.failsafes import LOWEST_RETURN_M
from drone_fleet_planner.export.missions.failsafes import (
    Failsafe,
    plan_failsafes,
    setup_notes,
    shared_parameters,
)
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.report.templating import Row, Table
from drone_fleet_planner.vehicles.px4.parameters import RETURN_HEIGHT

_HEADINGS = ("Drone", "Return height, m", "Failsafe", "Its Return", "Highest above ground, m")


def returns(plan: Plan) -> dict[str, Any] | None:
    """None where drones start aloft."""
    if not (failsafes := plan_failsafes(plan)):
        return None
    return {
        "table": Table(_HEADINGS, [_row(failsafe) for failsafe in failsafes]),
        "is_dji": is_dji(plan.scenario.aircraft),
        "lowest_dji_m": LOWEST_RETURN_M,
        "px4_height": RETURN_HEIGHT,
        "px4_values": shared_parameters(failsafes),
        "px4_notes": setup_notes(failsafes),
    }


def _row(failsafe: Failsafe) -> Row:
    own = failsafe.own_return
    highest = "–" if math.isnan(own.greatest_agl_m) else f"{own.greatest_agl_m:,.0f}"
    cells = (own.drone, f"{own.height_m:,.0f}", failsafe.action, failsafe.hazards or "is clear", highest)
    return Row(cells, "hazard" if failsafe.hazards else "")
