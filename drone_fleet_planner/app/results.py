"""The folder that a command writes its plan, record and report to."""

import tempfile
from pathlib import Path

from drone_fleet_planner.app.earlier_job import MISSION_ID, is_source, set_aside
from drone_fleet_planner.app.terminal import print_row
from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.files import write_text
from drone_fleet_planner.records.mission import Mission
from drone_fleet_planner.records.mission_file import save_mission
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.plan_file import load_plan, save_plan
from drone_fleet_planner.report import write_report
from drone_fleet_planner.scenario.refusals import cannot_write


def check_writable(folder: Path, option: str = "out") -> None:
    """Before the long work, not after it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise cannot_write(
            folder, f"Cannot write to {folder}: {error.strerror}.", f"Give <{option}> a writable folder."
        ) from error


def keep_plan(plan: Plan, folder: Path, source: str | None = None) -> None:
    """Begin a job's files. A plan read from this folder stays, since one run's flags must not change it."""
    read_from = Path(source) if source else None
    set_aside(folder, read_from)
    if not is_source(folder, read_from):
        save_plan(plan, folder)


def keep_mission_plan(plan: Plan, folder: Path, mission_id: str, source: str | None = None) -> None:
    """The same for each process of a run. One that comes later, or is restarted, finds it done."""
    if not _holds_mission(folder, mission_id):
        keep_plan(plan, folder, source)
        write_text(folder / MISSION_ID, mission_id)


def check_mission_id(folder: Path, mission_id: str, plan: Plan | None = None) -> None:
    """Nodes carry on from what is saved under their id, so it must not be of an ended or another mission."""
    if _holds_mission(folder, mission_id) and (
        (folder / "report.html").exists() or (plan and plan.camera_poses != load_plan(folder).camera_poses)
    ):
        raise InputError(
            f"{folder} holds an earlier mission with the id {mission_id}.",
            "Give another mission_id, or none.",
        )


def _holds_mission(folder: Path, mission_id: str) -> bool:
    path = folder / MISSION_ID
    return path.is_file() and path.read_bytes() == mission_id.encode()


def write_results(plan: Plan, mission: Mission | None, folder: Path) -> None:
    """The mission's record and the report, beside a plan that has been kept."""
    files = [
        save_mission(mission, folder) if mission else folder / "plan.json",
        write_report(plan, mission, folder),
    ]
    print_row("Wrote", ", ".join(map(str, files)))
