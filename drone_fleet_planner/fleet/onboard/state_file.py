"""A JSON file that is replaced whole or not at all, and can still be replaced when the disk is full."""

import errno
import os
from contextlib import suppress
from pathlib import Path

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.files import replacing

LEAST_ROOM = 64 * 1024
GROWTH = 4
"""A spare has room for this many times the present content."""


class StateFile:
    """Keeps two spare files while the disk has room. Once it is full, they take turns to be the file.

    `durable` waits for the disk, so that the content also outlives a power cut.
    """

    def __init__(self, path: Path, durable: bool) -> None:
        self.path, self._durable = path, durable
        self._spares = [path.with_name(f".{path.name}.spare{number}") for number in range(2)]
        self._room = 0
        self._uses_spares = False

    def write(self, text: str) -> None:
        data = text.encode("utf-8")
        # A spare that was set free could be lost to whatever fills the disk, so there is no going back.
        if not (self._uses_spares and self._replace_by_a_spare(data)):
            try:
                self._replace(data)
            except InputError as error:
                is_full = getattr(error.__cause__, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
                if not (is_full and self._replace_by_a_spare(data)):
                    raise
        # The new name is in the folder, and a power cut would bring the old file back. Not on Windows.
        if self._durable and os.name == "posix":
            _sync(self.path.parent, os.O_RDONLY)

    def give_up_room(self) -> None:
        self._room, self._uses_spares = 0, False
        for spare in self._spares:
            with suppress(OSError):
                spare.unlink()

    def _replace(self, data: bytes) -> None:
        with replacing(self.path) as scratch:
            scratch.write_bytes(data)
            if self._durable:
                _sync(scratch, os.O_WRONLY)
        self._uses_spares = False
        if 2 * len(data) > self._room and hasattr(os, "posix_fallocate"):
            room = max(LEAST_ROOM, GROWTH * len(data))
            with suppress(OSError):
                for spare in self._spares:
                    with spare.open("ab") as file:
                        os.posix_fallocate(file.fileno(), 0, room)
                self._room = room

    def _replace_by_a_spare(self, data: bytes) -> bool:
        try:
            for spare in self._spares:
                if spare.exists() and spare.samefile(self.path):  # Left by a kill between link and rename.
                    spare.unlink()
            sizes = {spare: spare.stat().st_size if spare.exists() else 0 for spare in self._spares}
            other, spare = sorted(self._spares, key=sizes.__getitem__)
            if sizes[spare] < len(data):
                return False
            with spare.open("r+b") as file:
                file.write(data.ljust(sizes[spare]))
            if self._durable:
                _sync(spare, os.O_WRONLY)
            with suppress(OSError):  # The old file becomes the next spare, unless there is one.
                os.link(self.path, other)
            os.replace(spare, self.path)
        except OSError:
            return False
        self._room, self._uses_spares = 0, True
        return True


def _sync(path: Path, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
