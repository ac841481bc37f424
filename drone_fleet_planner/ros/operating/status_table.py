"""What `drone-fleet status` prints of a fleet."""

from drone_fleet_planner.fleet.protocol.ledger import NOBODY
from drone_fleet_planner.ros.operating.heard import HeardFleet
from drone_fleet_planner.ros.operating.wording import go_ahead_advice, phase_name, troubles

HEADINGS = ("Drone", "Phase", "Station", "Battery", "Go-ahead", "Fault")


def status_lines(fleet: HeardFleet) -> list[str]:
    rows = [HEADINGS, *((str(drone), *_cells(fleet, drone)) for drone in range(fleet.drone_count))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    advice = [
        f"Drone {drone} awaits the go-ahead. {go_ahead_advice(drone)}"
        for drone, report in sorted(fleet.reports.items())
        if report.awaits_go_ahead
    ]
    return [_headline(fleet), *table, *advice]


def _headline(fleet: HeardFleet) -> str:
    if not fleet.started:
        return f"Mission {fleet.mission_id} has not started."
    time_s = max((report.time_s for report in fleet.reports.values()), default=0.0)
    leader = "There is no" if fleet.coordinator == NOBODY else f"Drone {fleet.coordinator} is the"
    ending = " The watch has ended." * fleet.ended
    return f"Mission {fleet.mission_id}, at {time_s:.0f} s. {leader} coordinator.{ending}"


def _cells(fleet: HeardFleet, drone: int) -> tuple[str, ...]:
    if (report := fleet.reports.get(drone)) is None:
        if fleet.started or drone not in fleet.waiting:
            return "NOT HEARD", "?", "?", "?", "?"
        return "waiting to start" if fleet.waiting[drone] else "vehicle not ready", "-", "-", "-", "-"
    phase = phase_name(report.phase) + ", recalled" * report.recalled
    station = report.station.id if report.station.planned == NOBODY else report.station.planned
    fault = report.fault or "; ".join(troubles(report))
    return (
        f"SILENT, was {phase}" if fleet.is_silent(drone) else phase,
        "-" if report.station.id == NOBODY else str(station),
        f"{report.energy_j / fleet.capacity_j:.0%}",
        "awaited" if report.awaits_go_ahead else "-",
        # An autopilot's own words are quoted in a fault, and must not steer the terminal.
        "".join(letter if letter.isprintable() else " " for letter in fault) or "-",
    )
