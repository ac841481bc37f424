"""Keeping an output folder for one job at a time.

The lock is SQLite's, which is the same on every system, is shared by readers, and ends with its process.
The database holds only the number of the job, and cannot be rewritten while any process of that job reads it.
"""

import secrets
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from drone_fleet_planner.app.results import check_writable
from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.scenario.refusals import cannot_write

_LOCK = ".drone-fleet.lock"
_WRITE_WAIT_MS, _READ_WAIT_MS = 500, 30_000
"""A job that is being refused holds readers up for as long as it waits to write."""


@contextmanager
def claimed(folder: Path, mission_id: str = "") -> Iterator[None]:
    """Refuses a folder that another job is using. The processes of one mission are one job."""
    check_writable(folder)
    job = 1 + zlib.crc32((mission_id or secrets.token_hex()).encode()) // 4
    with ExitStack() as held:
        made = [path for path in (folder, *folder.parents) if not path.exists()]
        held.callback(_remove_if_unused, made)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = held.enter_context(closing(sqlite3.connect(folder / _LOCK, isolation_level=None)))
            holder = _hold(lock, job)
        except (OSError, sqlite3.Error) as error:
            raise cannot_write(
                folder,
                f"Cannot lock {folder / _LOCK}: {error}.",
                "Delete that file, or give <out> another folder.",
            ) from error
        if holder != job:
            made.clear()
            raise InfeasibleError(
                f"Another command is still writing to {folder}.",
                "Give <out> another folder, or wait until that command has ended.",
                Kind.CANNOT_WRITE,
                path=str(folder),
            )
        yield


def _hold(lock: sqlite3.Connection, job: int) -> int:
    """Take the lock over if it is free, begin a read that never ends, and return whose it is."""
    if _holder(lock) != job:
        lock.execute(f"PRAGMA busy_timeout = {_WRITE_WAIT_MS}")
        try:
            lock.execute(f"PRAGMA user_version = {job}")
        except sqlite3.OperationalError as error:
            if "locked" not in str(error):
                raise
    lock.execute("BEGIN")
    return _holder(lock)


def _holder(lock: sqlite3.Connection) -> int:
    lock.execute(f"PRAGMA busy_timeout = {_READ_WAIT_MS}")
    return int(lock.execute("PRAGMA user_version").fetchone()[0])


def _remove_if_unused(made: list[Path]) -> None:
    """A request that was refused leaves no new folder. `made` has the innermost first."""
    with suppress(OSError):
        if made and [path.name for path in made[0].iterdir()] == [_LOCK]:
            (made[0] / _LOCK).unlink()
            for folder in made:
                folder.rmdir()
