"""The words in which the operator is told about drones."""

import os
from collections.abc import Iterable, Sequence

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.fleet.protocol.ledger import NEVER
from drone_fleet_planner.fleet.protocol.messages import Heartbeat, Phase
from drone_fleet_planner.fleet.protocol.phases import ALOFT
from drone_fleet_planner.ros.namespace import own_namespace
from drone_fleet_planner.ros.startup.discovery import reaches_other_computers

WHEN_LEFT = (
    "A drone whose node runs on this computer then finishes its leg and hovers, until PX4's data link "
    "failsafe flies it straight home, heedless of the other drones. That failsafe does not act while "
    "another ground station is connected. A drone with a computer of its own flies on. A vehicle that "
    "follows our goal topics gets no more goals, and is left to its own failsafe."
)


def named(drones: Iterable[int]) -> str:
    """Such as "drone 2" or "drones 0, 1"."""
    ids = sorted(drones)
    return f"drone{'s' * (len(ids) > 1)} {', '.join(map(str, ids))}"


def leaving(drones: Sequence[int]) -> Finding:
    cause = f"WARNING: leaving {named(drones)} in the air. {WHEN_LEFT}"
    return Finding(
        Kind.UNSAFE, cause, "Be ready to take each over by radio control.", {"drones": tuple(drones)}
    )


def phase_name(phase: Phase) -> str:
    return phase.name.lower().replace("_", " ")


def troubles(report: Heartbeat) -> list[str]:
    """What is wrong with a drone that is still ours to command."""
    return [
        *["its vehicle is out of touch"] * (report.unready_s != NEVER and report.phase in ALOFT),
        *[f"camera fault: {report.camera_fault}"] * bool(report.camera_fault),
        *[f"cannot save its state: {report.save_fault}"] * bool(report.save_fault),
    ]


def command(words: str) -> str:
    """What to type, in any terminal, to reach the fleet that this process belongs to."""
    domain = os.environ.get("ROS_DOMAIN_ID", "")
    prefix = f"ROS_DOMAIN_ID={domain} " if domain not in ("", "0") else ""
    placed = f" --namespace {own_namespace()[1:]}" * bool(own_namespace())
    return f"`{prefix}drone-fleet {words}{placed}{' --network' * reaches_other_computers()}`"


def go_ahead_advice(drone: int) -> str:
    return f"When its battery is changed and everyone is clear of it, type {command(f'ready {drone}')}."
