"""Telling that a restarted node's saved state is lost or out of date, so that it must not fly by it.

Each function returns the fault, or nothing.
"""

from drone_fleet_planner.fleet.protocol.ledger import Order
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.vehicles.interface import Telemetry
from drone_fleet_planner.vehicles.real_flight import off_path_m

# More than a real vehicle's error of position. From further off, the way back to the path may cross a hill.
STRAY_M = 25.0


def forgotten_orders(order: Order | None, known_steps: range, order_number: int) -> str:
    """An order is given for a step that the drone has reported, so the node should know of that step."""
    if order and order.for_step not in known_steps and order.number != order_number:
        return "its node has lost its saved state of this mission"
    return ""


def misplacement(phase: Phase, order: Order | None, telemetry: Telemetry) -> str:
    """For a node's first sight of its vehicle, which must be where the saved phase and order put it."""
    if phase in (Phase.GROUNDED, Phase.CHANGING_BATTERY) and telemetry.airborne:
        return "it is flying, and its node last had it on its pad"
    if order is None or order.instant:
        return ""
    path = {Phase.FLYING: order.route, Phase.HOLDING: order.home[:1], Phase.HOMING: order.home}.get(phase)
    if path and (off_m := off_path_m(telemetry.position, path)) > STRAY_M:
        return f"it is {off_m:.0f} m from where its node last had it"
    return ""
