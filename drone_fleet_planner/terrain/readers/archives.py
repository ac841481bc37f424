"""Finding the wanted files among what people download: folders, zips, tars and gzips."""

import gzip
import io
import lzma
import os
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path, PurePath
from typing import IO

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.scenario.refusals import bad_file, past_limit
from drone_fleet_planner.scenario.text import MEGABYTE, reason, require_file, require_size
from drone_fleet_planner.terrain.limits import MAX_ARCHIVE_MEMBERS, MAX_FILE_NESTING, MAX_UNPACKED_BYTES

ARCHIVES = (".zip", ".kmz", ".gz", ".tgz", ".tar")
DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
"""What reading a damaged zip may raise."""


def files_in(path: Path, kinds: Sequence[str], what: str, resources: ExitStack) -> list[Path]:
    """The file itself, or those of a folder or an archive. `kinds` are name patterns, the likeliest first.

    Archives are unpacked into a temporary folder that lasts as long as `resources`. GDAL's /vsizip/ would
    set no limit on their size, and text grids and meshes are not read by GDAL.
    """
    if not _holds_files(path, what):
        return [path]
    files = _Unpacker(resources).expand(path, kinds)
    for kind in kinds:
        if found := [file for file in files if re.search(kind, file.name, re.IGNORECASE)]:
            return found
    held = ", ".join(file.name for file in files[:6]) or "nothing"
    raise bad_file(
        path, f"{path} holds no {what} that is known by its name (it holds {held}).", "Name the file itself."
    )


def every_file_in(path: Path, what: str, resources: ExitStack) -> dict[Path, PurePath] | None:
    """All the files of a folder or an archive, each with its name from the top. None for a plain file."""
    if not _holds_files(path, what):
        return None
    return dict(_Unpacker(resources, keeps_all=True).walk(path, PurePath()))


def _holds_files(path: Path, what: str) -> bool:
    if os.path.isdir(path):
        return True
    require_file(path, what)
    return path.suffix.lower() in ARCHIVES


class _Unpacker:
    def __init__(self, resources: ExitStack, keeps_all: bool = False) -> None:
        self._resources, self._keeps_all = resources, keeps_all
        self._bytes = 0

    def expand(self, path: Path, kinds: Sequence[str], depth: int = 0) -> list[Path]:
        _require_shallow(path, depth)
        files = _listed(path if path.is_dir() else self._unpacked(path))
        # Downloads are often left beside what was unpacked from them.
        if any(re.search(kinds[0], file.name, re.IGNORECASE) for file in files):
            return files
        inner = [file for file in files if file.suffix.lower() in ARCHIVES]
        deeper = depth + (not path.is_dir())
        return files + [file for archive in inner for file in self.expand(archive, kinds, deeper)]

    def walk(self, path: Path, name: PurePath, depth: int = 0) -> Iterator[tuple[Path, PurePath]]:
        _require_shallow(path, depth)
        folder = path if path.is_dir() else self._unpacked(path)
        for file in _all_listed(folder):
            inner = name / file.relative_to(folder)
            if file.suffix.lower() in ARCHIVES and file.is_file() and not file.name.startswith("._"):
                yield from self.walk(file, inner, depth + (not path.is_dir()))
            else:
                yield file, inner

    def _unpacked(self, archive: Path) -> Path:
        folder = self._resources.enter_context(scratch_folder(archive))
        try:
            for count, (name, stream) in enumerate(_members(archive, self._keeps_all)):
                _require_few(archive, count)
                # A member's name is not trusted to stay inside the folder.
                parts = [part for part in re.split(r"[\\/:]", name) if part not in ("", ".", "..")]
                target = folder.joinpath(*parts)
                if self._keeps_all and target.is_file():
                    target = target.with_stem(f"{target.stem} ({count})")
                self._copy(stream, target, archive)
        except (*DAMAGE, tarfile.TarError) as error:
            raise bad_file(
                archive, f"Cannot unpack {archive}: {reason(error)}.", "Download it again, or unpack it."
            ) from error
        return folder

    def _copy(self, stream: IO[bytes] | gzip.GzipFile, target: Path, archive: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as copy:
            while block := stream.read(4 * MEGABYTE):
                self._bytes += len(block)
                require_size(f"Unpacked, {archive}", "archive", self._bytes, MAX_UNPACKED_BYTES)
                copy.write(block)


def _members(archive: Path, keeps_all: bool) -> Iterator[tuple[str, IO[bytes] | gzip.GzipFile]]:
    if archive.suffix.lower() in (".zip", ".kmz"):
        with zipfile.ZipFile(archive) as zipped:
            size = sum(member.file_size for member in zipped.infolist())
            require_size(f"Unpacked, {archive}", "archive", size, MAX_UNPACKED_BYTES)
            for member in zipped.infolist():
                if not member.filename.endswith(("/", "\\")):
                    with zipped.open(member) as stream:
                        yield member.filename, stream
    elif archive.name.lower().endswith((".tar", ".tgz", ".tar.gz")):
        with tarfile.open(archive) as tarred:
            for entry in tarred:
                require_size(f"Unpacked, {archive}", "archive", entry.size, MAX_UNPACKED_BYTES)
                if entry.isfile() and (content := tarred.extractfile(entry)):
                    yield entry.name, content
                elif keeps_all and entry.issym():
                    target = os.path.normpath(os.path.join(os.path.dirname(entry.name), entry.linkname))
                    if target not in map(os.path.normpath, tarred.getnames()):
                        yield entry.name, io.BytesIO()
    else:
        with gzip.open(archive) as single:
            yield archive.stem, single


def _listed(folder: Path) -> list[Path]:
    """Without hidden files, among which are the shadow copies that macOS adds to a zip."""
    entries = list(islice(folder.rglob("*"), MAX_ARCHIVE_MEMBERS + 1))
    _require_few(folder, len(entries))
    return sorted(entry for entry in entries if entry.is_file() and not entry.name.startswith("."))


def _all_listed(folder: Path) -> list[Path]:
    """With hidden files, broken links and all that is behind a link to a folder, but not Git's store."""

    def refuse(error: OSError) -> None:
        raise bad_file(
            error.filename, f"Cannot read the folder {error.filename}: {reason(error)}."
        ) from error

    files: list[Path] = []
    seen = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        is_new = (real := os.path.realpath(parent)) not in seen
        seen.add(real)
        folders[:] = sorted(set(folders) - {".git", ".svn", ".hg"}) if is_new else []
        files += [Path(parent, name) for name in names if is_new]
        _require_few(folder, max(len(files), len(seen)))
    return sorted(files)


def _require_shallow(path: Path, depth: int) -> None:
    if depth >= MAX_FILE_NESTING:
        raise past_limit(
            path, f"{path} is nested in more than {MAX_FILE_NESTING - 1} archives.", "Unpack them first."
        )


def _require_few(path: Path, count: int) -> None:
    if count > MAX_ARCHIVE_MEMBERS:
        raise past_limit(
            path, f"{path} holds more than {MAX_ARCHIVE_MEMBERS:,} files.", "Name those that are needed."
        )


@contextmanager
def scratch_folder(stands_for: Path) -> Iterator[Path]:
    """Messages about files in the temporary folder name the archive or the folder that it stands for."""
    with tempfile.TemporaryDirectory(prefix="drone-fleet-") as folder:
        try:
            yield Path(folder)
        except InputError as error:
            found, named = error.finding, str(stands_for)
            facts = dict(found.facts)
            if "path" in facts:
                facts["path"] = str(facts["path"]).replace(folder, named)
            cause, cure = (text.replace(folder, named) for text in (found.cause, found.cure))
            raise type(error).of(replace(found, cause=cause, cure=cure, facts=facts)) from error
