"""An export's folder, which changes all at once or not at all, and keeps nothing stale."""

import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from drone_fleet_planner.base.files import as_utf8
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.export.output.own_files import (
    Group,
    OwnFile,
    group_by_name,
    looks_like_a_mission,
    own_file,
    stamp_of,
)
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.scenario.refusals import cannot_write

_log = logging.getLogger(__name__)


class Export:
    """The files of one export, held in memory until all are made."""

    def __init__(self, plan: Plan, folder: Path) -> None:
        self.stamp = stamp_of(plan)
        """Goes into each file, so that a later export can tell whether it is of the same plan."""
        self._folder = folder
        self._files: dict[str, bytes] = {}

    def add(self, name: str, content: str | bytes) -> Path:
        """Returns where the file will be."""
        self._files[name] = as_utf8(content) if isinstance(content, str) else content
        return self._folder / name

    def publish(self) -> None:
        try:
            outdated = self._outdated()
            self._replace(outdated)
        except OSError as error:
            raise cannot_write(
                self._folder,
                f"Cannot write into {self._folder}: {error.strerror or error}.",
                "Choose a folder that you can write to.",
            ) from error
        if removed := [path.name for path in outdated if path.name not in self._files]:
            cause = f"Removed an earlier export's {', '.join(removed)} from {self._folder}."
            _log.warning(Finding(Kind.FILES_REMOVED, cause, facts={"path": str(self._folder)}))

    def _outdated(self) -> list[Path]:
        """Raises `InputError` if a file that is not ours would be overwritten, or taken for a mission."""
        held = {path: own_file(path) for path in sorted(self._folder.glob("*"))}
        renewed = set(map(group_by_name, self._files)) - {Group.OTHER}
        # Some disks take two names that differ in case for one.
        in_the_way = [
            path.name
            for path, own in held.items()
            if not own
            and (
                path.name.lower() in self._files
                or (Group.MISSION in renewed and looks_like_a_mission(path.name))
            )
        ]
        if in_the_way:
            raise cannot_write(
                self._folder / in_the_way[0],
                f"{self._folder} holds {', '.join(in_the_way)}, which no export wrote and which could be "
                "taken for part of this one.",
                "Move that elsewhere, or export into another folder.",
            )
        return [
            path
            for path, own in held.items()
            if own and (path.name in self._files or own.group in renewed or self._is_of_another_plan(own))
        ]

    def _is_of_another_plan(self, own: OwnFile) -> bool:
        """A mission that names no plan is not worth the risk of keeping."""
        return own.stamp != self.stamp and (bool(own.stamp) or own.group == Group.MISSION)

    def _replace(self, outdated: list[Path]) -> None:
        with ExitStack() as undo:
            for folder in reversed((self._folder, *self._folder.parents)):
                if not folder.is_dir():
                    folder.mkdir(exist_ok=True)
                    undo.callback(_remove_if_empty, folder)
            scratch = Path(tempfile.mkdtemp(prefix=".export-", dir=self._folder))
            # Only if it is empty, since an old file that could not be put back is still in it.
            undo.callback(_remove_if_empty, scratch)
            for name, content in self._files.items():
                undo.callback((scratch / f"{name}.new").unlink, missing_ok=True)
                (scratch / f"{name}.new").write_bytes(content)
            moves = [(path, scratch / f"{path.name}.old") for path in outdated]
            moves += [(scratch / f"{name}.new", self._folder / name) for name in self._files]
            for source, target in moves:
                undo.callback(_move_back, source, target)
                os.replace(source, target)
            undo.pop_all()
        shutil.rmtree(scratch, ignore_errors=True)


Destination = str | Path | Export
"""A folder, or an export under way that the files are to join."""


@contextmanager
def exporting(plan: Plan, destination: Destination) -> Iterator[Export]:
    """Nothing reaches the folder unless the outermost block succeeds."""
    if isinstance(destination, Export):
        yield destination
        return
    export = Export(plan, Path(destination))
    yield export
    export.publish()


def _move_back(source: Path, target: Path) -> None:
    if not source.exists():
        os.replace(target, source)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
