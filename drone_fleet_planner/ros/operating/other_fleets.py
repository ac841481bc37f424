"""Keeping a new mission's real vehicles on the ground while an earlier fleet may be flying."""

import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from drone_fleet_planner.base.errors import FleetError, InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.fleet.onboard.saved_state import StateStore
from drone_fleet_planner.fleet.protocol.phases import ALOFT
from drone_fleet_planner.ros.operating.heard import FleetListener
from drone_fleet_planner.ros.operating.wording import command, named
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.runtime import Runtime

LISTEN_S = 3.0


def check_no_other_fleet(runtime: Runtime, mission_id: str) -> None:
    """Before anything is written, since the other fleet may be using the same folder."""
    node = runtime.node("lookout", names.FLEET, lean=True)
    fleets = FleetListener(node).fleets
    runtime.spin_until(lambda: any(other != mission_id for other in fleets), LISTEN_S)
    runtime.remove(node)
    if any(other != mission_id for other in fleets):
        raise still_running()


def still_running() -> InfeasibleError:
    return InfeasibleError(
        "The nodes of an earlier mission are still running, and its drones may be in the air, so nothing is "
        "launched.",
        f"Look with {command('status')}, and land them with {command('recall')}. Then stop what started "
        "those nodes, on the drones' own computers too. If that has died, they end by themselves.",
        Kind.UNSAFE,
    )


def still_flying(drones: Sequence[int]) -> InfeasibleError:
    return InfeasibleError(
        f"Nothing is launched, because {named(drones)} may still be in the air.",
        "Land every aircraft by radio control or PX4's Return mode, and run again. If one that was left "
        "flying is down, but is switched off or is not in this plan, delete its drone_N.json from the "
        "earlier mission's memory folder.",
        Kind.UNSAFE,
        drones=tuple(drones),
    )


def left_aloft(memory: Path, mission_id: str, hover_w: float) -> set[int]:
    """The drones whose last saved state, of another mission, is in the air with a battery that could last."""
    latest: dict[int, tuple[float, Path]] = {}
    for file in memory.glob("*/drone_*.json"):
        if (number := file.stem.removeprefix("drone_")).isdecimal():
            with suppress(OSError):
                found = (file.stat().st_mtime, file.parent)
                latest[int(number)] = max(found, latest.get(int(number), found))
    aloft = set()
    for drone, (saved_s, folder) in latest.items():
        with suppress(FleetError):
            saved = StateStore(folder, drone).load() if folder.name != mission_id else None
            if (
                saved
                and saved.pilot.phase in ALOFT
                and (time.time() - saved_s) * hover_w < saved.charge.energy_j
            ):
                aloft.add(drone)
    return aloft
