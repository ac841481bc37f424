"""Parts of a file on a web server, copied to their own places in a local file."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse
from pathlib import Path
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit
from urllib.request import HTTPRedirectHandler, ProxyHandler, Request, build_opener

from drone_fleet_planner.scenario.text import MEGABYTE, reason, shown
from drone_fleet_planner.terrain.limits import MAX_DOWNLOADED_TILE_BYTES

FIRST_PAUSE_S = 1.0
SLOWEST_BYTES_PER_S = 2000
_PASSING_FAULTS = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_LOOPBACK = re.compile(r"localhost|127(\.[0-9]+){3}|::1")
_PIECE_BYTES = 1 << 16


class DownloadError(Exception):
    """What went wrong, worded to follow "the server"."""


class MissingFileError(DownloadError):
    """The server says that there is no such file. A refusal or a fault of its own is not this."""


@dataclass(frozen=True)
class Patience:
    """How long to wait for a silent server, and how often to ask it."""

    timeout_s: float
    tries: int


class _SameHostRedirects(HTTPRedirectHandler):
    def redirect_request(self, *arguments: Any) -> Request | None:  # type: ignore[override]
        request, answer, address = arguments[0], arguments[1], arguments[-1]
        if urlsplit(address)[:2] != urlsplit(request.full_url)[:2]:
            answer.close()
            raise DownloadError(f"points to another one, {shown(address)}, as a sign-in page would")
        return super().redirect_request(*arguments)


class RemoteFile:
    """`path` gets the file's length, with zeros wherever nothing has been fetched."""

    def __init__(self, address: str, path: Path) -> None:
        self.path = path
        self.size = MAX_DOWNLOADED_TILE_BYTES
        self.is_whole = False
        self._address, self._version = address, ""
        is_local = _LOOPBACK.fullmatch(urlsplit(address).hostname or "")
        self._opener = build_opener(_SameHostRedirects, ProxyHandler({} if is_local else None))
        self._reached = 0
        path.touch()

    def fetch(self, start: int, stop: int, patience: Patience, arrived: Callable[[float], None]) -> None:
        """`arrived` is told the share that has come. A try that is cut off is taken up where it ended."""
        self._reached, failures = start, 0
        while not self.is_whole and self._reached < min(stop, self.size):
            try:
                self._ask(start, stop, patience.timeout_s, arrived)
            except (OSError, HTTPException, ValueError) as error:
                if (failures := failures + 1) == patience.tries:
                    tried = f" ({failures} tries)" if failures > 1 else ""
                    raise DownloadError(_in_words(error, patience.timeout_s) + tried) from error
                time.sleep(FIRST_PAUSE_S * 2 ** (failures - 1))
        self.is_whole |= start == 0 and stop >= self.size

    def _ask(self, start: int, stop: int, timeout_s: float, arrived: Callable[[float], None]) -> None:
        wanted = f"bytes={self._reached}-{min(stop, self.size) - 1}"
        request = Request(self._address, headers={"Range": wanted, "User-Agent": "drone_fleet_planner"})
        try:
            answer = self._opener.open(request, timeout=timeout_s)
        except HTTPError as error:
            error.close()
            if error.code == HTTPStatus.NOT_FOUND and not self._version:
                raise MissingFileError("has no such file") from error
            if error.code < HTTPStatus.INTERNAL_SERVER_ERROR and error.code not in _PASSING_FAULTS:
                raise DownloadError(_in_words(error, timeout_s)) from error
            raise
        with answer:
            if answer.status == HTTPStatus.PARTIAL_CONTENT:
                end = self._end_of_part(answer, stop)
                self._copy(answer, end, timeout_s, lambda at: arrived((at - start) / (stop - start)))
                return
            # A plain web server sends the whole file, whatever was asked for.
            size, self._reached = answer.length, 0
            self._require_same(answer, size or 0)
            try:
                self._copy(answer, size, timeout_s, lambda at: arrived(at / (size or self.size)))
            finally:
                self._reached = start
            self.is_whole = True

    def _end_of_part(self, answer: HTTPResponse, stop: int) -> int:
        span = re.fullmatch(r"bytes ([0-9]+)-([0-9]+)/([0-9]+)", answer.headers.get("Content-Range", ""))
        first, last, size = map(int, span.groups()) if span else (-1, 0, 0)
        if not first == self._reached <= last < min(stop, size):
            raise DownloadError("sent another part of the file than was asked for")
        self._require_same(answer, size)
        self.size = size
        with self.path.open("r+b") as copy:
            copy.truncate(size)
        return last + 1

    def _require_same(self, answer: HTTPResponse, size: int) -> None:
        _require_small(size)
        version = f"{size} {answer.headers.get('ETag')}"
        if self._version not in ("", version):
            raise DownloadError("changed the file while it was being read")
        self._version = version

    def _copy(
        self, answer: HTTPResponse, end: int | None, timeout_s: float, reached: Callable[[int], None]
    ) -> None:
        """Up to `end` or, if that is not known, all that comes."""
        deadline_s = time.monotonic() + timeout_s
        with self.path.open("r+b") as copy:
            copy.seek(self._reached)
            while piece := answer.read1(
                _PIECE_BYTES if end is None else min(_PIECE_BYTES, end - copy.tell())
            ):
                copy.write(piece)
                self._reached = copy.tell()
                _require_small(self._reached)
                reached(self._reached)
                # A trickle would never trip the socket's own time-out.
                deadline_s += len(piece) / SLOWEST_BYTES_PER_S
                if time.monotonic() > deadline_s and self._reached != end:
                    raise HTTPException(f"it sent under {SLOWEST_BYTES_PER_S:,} bytes a second")
        if self._reached < (end or 1):
            raise HTTPException("the download was cut off")


def _require_small(size: int) -> None:
    if size > MAX_DOWNLOADED_TILE_BYTES:
        raise DownloadError(
            f"sends more than the {MAX_DOWNLOADED_TILE_BYTES // MEGABYTE} MB that a tile may be"
        )


def _in_words(error: Exception, timeout_s: float) -> str:
    if isinstance(error, HTTPError):
        return f"answered {error.code} {shown(str(error.reason))}"
    cause = error.reason if isinstance(error, URLError) and isinstance(error.reason, Exception) else error
    if isinstance(cause, TimeoutError):
        return f"was silent for {timeout_s:g} s, which is terrain.timeout_s"
    return f"{'could not be reached' if isinstance(error, URLError) else 'failed'}: {reason(cause)}"
