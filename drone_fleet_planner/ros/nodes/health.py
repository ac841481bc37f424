"""The fleet's status and /diagnostics, from the record that the monitor keeps."""

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from drone_fleet_planner import msg
from drone_fleet_planner.fleet.protocol.ledger import NEVER, NOBODY, SwapStage
from drone_fleet_planner.fleet.protocol.messages import Heartbeat, Phase, Role
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.recording.recorder import Recorder
from drone_fleet_planner.ros.conversions.geometry import header
from drone_fleet_planner.ros.conversions.protocol import make
from drone_fleet_planner.ros.namespace import prefixed
from drone_fleet_planner.ros.operating.wording import go_ahead_advice, named, phase_name, troubles

OK, WARN, ERROR, STALE = (getattr(DiagnosticStatus, name) for name in ("OK", "WARN", "ERROR", "STALE"))


def silent_drones(recorder: Recorder, context: MissionContext, now_s: float) -> list[int]:
    return [book.drone for book in recorder.histories if now_s - book.heard_s > context.silence_s]


def active_coordinator(recorder: Recorder, context: MissionContext, now_s: float) -> int:
    """The last drone elected, unless it has since stood down or fallen silent."""
    drone = recorder.coordinator
    if drone == NOBODY or drone in silent_drones(recorder, context, now_s):
        return NOBODY
    report = recorder.histories[drone].last
    return drone if report and report.role == Role.COORDINATOR else NOBODY


def status_of(recorder: Recorder, context: MissionContext, mission_id: str, now_s: float) -> msg.Status:
    return make(
        msg.Status,
        mission_id=mission_id,
        time_s=now_s,
        coordinator=active_coordinator(recorder, context, now_s),
        coverage_share=recorder.coverage_share(),
        silent=silent_drones(recorder, context, now_s),
        lost=sorted(recorder.lost),
        swaps_completed=sum(swap.stage == SwapStage.COMPLETED for swap in recorder.ledger.swaps),
        finished=recorder.finished,
        end_reason=recorder.ledger.end_reason,
        camera_faults=recorder.faulty_cameras(),
        awaiting_go_ahead=[
            book.drone for book in recorder.histories if book.last and book.last.awaits_go_ahead
        ],
        revisit_s=float(recorder.ledger.revisit_s or context.plan.revisit_s),
    )


def diagnostics_of(
    status: msg.Status, recorder: Recorder, capacity_j: float, rejected: int, start_stamp_s: float = 0.0
) -> DiagnosticArray:
    """`rejected` counts the messages that the ground has dropped."""
    level, text = OK, status.end_reason or "watching"
    if status.lost:
        level, text = ERROR, f"lost drone {', '.join(map(str, status.lost))}"
    elif status.awaiting_go_ahead:
        level, text = WARN, f"no go-ahead yet for {named(status.awaiting_go_ahead)}"
    elif status.camera_faults:
        level, text = WARN, f"camera fault on drone {', '.join(map(str, status.camera_faults))}"
    elif status.coordinator == NOBODY:
        level, text = WARN, "no coordinator"
    values = {
        "coverage_share": f"{status.coverage_share:.4f}",
        "coordinator": status.coordinator,
        "rejected_messages": rejected,
    }
    entries = [_entry("fleet", level, text, values)]
    for book in recorder.histories:
        level, text = _condition(book.last, book.drone in status.silent, book.drone in status.lost)
        entries.append(_entry(f"drone_{book.drone}", level, text, _values(book.last, capacity_j)))
    return DiagnosticArray(header=header(start_stamp_s + status.time_s), status=entries)


def _condition(report: Heartbeat | None, silent: bool, lost: bool) -> tuple[bytes, str]:
    if report is None:
        return STALE, "never heard"
    if report.phase == Phase.FAULT:
        return ERROR, report.fault
    if lost or silent:
        return (ERROR, "lost") if lost else (STALE, "silent")
    phase = phase_name(report.phase)
    if report.awaits_go_ahead:
        return WARN, f"awaits the go-ahead. {go_ahead_advice(report.sender)}"
    if wrong := troubles(report):
        return WARN, ", ".join((phase, *wrong))
    is_low = report.ran_low_s != NEVER and report.phase in (Phase.HOMING, Phase.EXHAUSTED)
    return (WARN, f"{phase}, battery low") if is_low else (OK, phase)


def _values(report: Heartbeat | None, capacity_j: float) -> dict[str, object]:
    if report is None:
        return {}
    return {
        "battery_share": f"{report.energy_j / capacity_j:.3f}",
        "power_w": f"{report.power_w:.1f}",
        "station": report.station.id,
        "view": report.view,
        "busy": report.busy,
        "awaits_go_ahead": report.awaits_go_ahead,
        "dropped_bits": f"{report.tally.dropped_bits:.0f}",
        "dropped_payloads": report.tally.dropped_payloads,
        "rejected_messages": report.tally.rejected_messages,
    }


def _entry(name: str, level: bytes, text: str, values: dict[str, object]) -> DiagnosticStatus:
    pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
    return DiagnosticStatus(
        level=level,
        name=f"drone_fleet_planner: {prefixed(name)}",
        message=text,
        hardware_id=prefixed(name),
        values=pairs,
    )
