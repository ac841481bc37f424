"""`mission.json`."""

from pathlib import Path

from drone_fleet_planner.records.json_file import reading_record, record_path, write_record
from drone_fleet_planner.records.mission import Mission
from drone_fleet_planner.records.serialization import DamageError, decoded_fields, fields_of
from drone_fleet_planner.records.stored_findings import findings_in, findings_record

FORMAT_VERSION = 1


def save_mission(mission: Mission, folder: str | Path) -> Path:
    """Write `mission.json` into the folder, and return its path."""
    record = fields_of(mission) | findings_record(mission.findings)
    return write_record(Path(folder) / "mission.json", FORMAT_VERSION, record)


def load_mission(folder_or_json: str | Path) -> Mission:
    """A figure that was not finite when it was saved comes back as NaN."""
    path = record_path(folder_or_json, "mission")
    cure = "`drone-fleet simulate` writes one."
    with reading_record(path, "mission", "lifetime_s", FORMAT_VERSION, cure) as record:
        mission = decoded_fields(Mission, record, null_is_nan=True, findings=findings_in(record))
        for drone in mission.drones:
            if len({len(column) for column in fields_of(drone.track).values() if column}) > 1:
                raise DamageError(f"the columns of drone {drone.id}'s track differ in length")
        return mission
