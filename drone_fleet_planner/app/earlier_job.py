"""Moving an earlier job's files out of a new job's way, so that the two are not mixed and neither is lost."""

import shutil
from itertools import count
from pathlib import Path

from drone_fleet_planner.app.terminal import print_row
from drone_fleet_planner.export.output.own_files import own_file
from drone_fleet_planner.records.plan_file import grounds_named_in, remove_unused_grounds
from drone_fleet_planner.scenario.refusals import cannot_write
from drone_fleet_planner.scenario.text import reason

JOURNAL = "memory/monitor.journal"
MISSION_ID = "memory/mission_id"
"""Names the run whose files are in the folder."""
_RECORDS = ("report.html", "mission.json", JOURNAL, MISSION_ID, "fleet.rviz")
"""Not the drones' saved states: each mission has its own, and a real run looks there for any left aloft."""


def set_aside(folder: Path, source: Path | None = None) -> None:
    """Into `earlier/N`, as a complete folder. What the new job read as its `source` also stays."""
    plan, records = folder / "plan.json", _records_in(folder, source)
    moves_plan = plan.is_file() and not is_source(folder, source)
    if not is_source(folder, source):
        # A station list is made to be edited and flown, so the new job may have come from it.
        records += [path for path in folder.glob("*") if path.suffix != ".csv" and own_file(path)]
    if not (records or moves_plan):
        return
    places = (folder / "earlier" / str(number) for number in count(1))
    kept, grounds = next(place for place in places if not place.exists()), grounds_named_in([plan])
    try:
        kept.mkdir(parents=True)
        # The plan is copied first and removed last, so that no record is ever without it.
        for path in (plan, *(folder / name for name in grounds)):
            if path.is_file():
                shutil.copyfile(path, kept / path.name)
        for path in records:
            target = kept / path.relative_to(folder)
            target.parent.mkdir(exist_ok=True)
            path.rename(target)
        if moves_plan:
            plan.unlink()
    except OSError as error:
        raise cannot_write(
            folder,
            f"Cannot move the earlier results in {folder} to {kept}: {reason(error)}.",
            "Give <out> another folder.",
        ) from error
    remove_unused_grounds(folder, grounds)
    print_row("Moved", f"the folder's earlier results to {kept}")


def is_source(folder: Path, source: Path | None) -> bool:
    """Whether the folder's plan is the one that was read."""
    plan = folder / "plan.json"
    return source is not None and plan.exists() and source.resolve() in (folder.resolve(), plan.resolve())


def _records_in(folder: Path, source: Path | None) -> list[Path]:
    """A subfolder counts only on a sign that it is ours, since users give their own such names."""
    paths = [folder / name for name in _RECORDS if (folder / name).is_file()]
    if (folder / "px4/px4_0/start.sh").exists():
        paths += [folder / "px4", folder / "gazebo"]
    if (folder / "tradeoff.csv").exists():
        rows = [plan.parent for plan in folder.glob("drones_[0-9]*/plan.json")]
        if not any(is_source(row, source) for row in rows):
            paths += [folder / "tradeoff.csv", folder / "tradeoff.png", *rows]
    return [path for path in paths if path.exists()]
