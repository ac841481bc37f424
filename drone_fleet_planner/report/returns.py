"""The page's table of return heights, with the failsafe values to set."""

import math
from html import escape

from drone_fleet_planner.export.dji.aircraft import is_dji
from drone_fleet_planner.export.dji.failsafes import LOWEST_RETURN_M
from drone_fleet_planner.export.missions.failsafes import (
    Failsafe,
    plan_failsafes,
    setup_notes,
    shared_parameters,
    whose,
)
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.report.wording import card, table
from drone_fleet_planner.vehicles.px4.parameters import RETURN_HEIGHT

_HEADINGS = ("Drone", "Return height, m", "Failsafe", "Its Return", "Highest above ground, m")
_NOTE = (
    "An autopilot's own Return flies straight to its pad, blind to terrain. At this height above the pad it "
    "clears the ground from anywhere on that drone's lanes and tour. These values are for exported missions. "
    "Under drone-fleet run a drone may be sent to any station, so that command checks each vehicle and names "
    "its own."
)


def return_table(plan: Plan) -> str:
    if not (failsafes := plan_failsafes(plan)):
        return ""
    rows = (('class="hazard"' if failsafe.hazards else "", _cells(failsafe)) for failsafe in failsafes)
    settings = "".join(
        f"<p>On {whose(drones, failsafes)}, set PX4's {RETURN_HEIGHT} to its return height, and "
        f"<code>{escape(values)}</code>. {setup_notes(failsafes)}</p>"
        for values, drones in shared_parameters(failsafes).items()
    )
    if is_dji(plan.scenario.aircraft):
        settings = (
            "<p>On each DJI aircraft, set the RTH Altitude to its return height, or to "
            f"{LOWEST_RETURN_M} m if that is more.</p>"
        )
    return card("returns", "Return heights and failsafes", table(_HEADINGS, rows) + settings, _NOTE)


def _cells(failsafe: Failsafe) -> tuple[str, ...]:
    own = failsafe.own_return
    highest = "–" if math.isnan(own.greatest_agl_m) else f"{own.greatest_agl_m:,.0f}"
    return (str(own.drone), f"{own.height_m:,.0f}", failsafe.action, failsafe.hazards or "is clear", highest)
