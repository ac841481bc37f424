"""Asking a tile server about a file, before and after GDAL reads it.

GDAL follows a redirect to any host, takes a file of any size, and does not notice one that is replaced.
"""

import re
from http import HTTPStatus
from http.client import HTTPException
from typing import Any, NamedTuple
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit
from urllib.request import HTTPRedirectHandler, ProxyHandler, Request, build_opener

from drone_fleet_planner.scenario.text import MEGABYTE, reason, shown
from drone_fleet_planner.terrain.limits import MAX_DOWNLOADED_TILE_BYTES

_PASSING_STATUSES = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS, *range(500, 600))
_LOOPBACK = re.compile(r"localhost|127(\.[0-9]+){3}|::1")


class DownloadError(Exception):
    """What went wrong, worded to follow "the server"."""


class PassingError(DownloadError):
    """A fault that another try may not meet."""


class MissingTileError(DownloadError):
    """The server says that there is no such tile. A refusal or a fault of its own is not this."""


class Offer(NamedTuple):
    version: tuple[int, str | None]
    """The file's size and its ETag."""
    takes_ranges: bool


class _SameHostRedirects(HTTPRedirectHandler):
    def redirect_request(self, *arguments: Any) -> Request | None:  # type: ignore[override]
        request, answer, *_, address = arguments
        if urlsplit(address)[:2] != urlsplit(request.full_url)[:2]:
            answer.close()
            raise DownloadError(f"points to another one, {shown(address)}, as a sign-in page would")
        return super().redirect_request(*arguments)


def is_local(address: str) -> bool:
    """Such a server is reached with no proxy."""
    return bool(_LOOPBACK.fullmatch(urlsplit(address).hostname or ""))


def offer_at(address: str, timeout_s: float) -> Offer:
    """From the headers of the answer to a request for the first byte."""
    opener = build_opener(_SameHostRedirects, ProxyHandler({} if is_local(address) else None))
    request = Request(address, headers={"Range": "bytes=0-0", "User-Agent": "drone_fleet_planner"})
    try:
        with opener.open(request, timeout=timeout_s) as answer:
            headers, takes_ranges = answer.headers, answer.status == HTTPStatus.PARTIAL_CONTENT
    except HTTPError as error:
        error.close()
        kind = PassingError if error.code in _PASSING_STATUSES else DownloadError
        kind = MissingTileError if error.code == HTTPStatus.NOT_FOUND else kind
        raise kind(f"answered {error.code}") from error
    except (OSError, HTTPException, ValueError) as error:
        cause = error.reason if isinstance(error, URLError) and isinstance(error.reason, OSError) else error
        if isinstance(cause, TimeoutError):
            raise PassingError(f"was silent for {timeout_s:g} s, which is terrain.timeout_s") from error
        raise PassingError(f"could not be reached: {reason(cause)}") from error
    size = headers.get("Content-Range" if takes_ranges else "Content-Length", "").rpartition("/")[2].strip()
    if not re.fullmatch("[0-9]{1,18}", size):
        raise DownloadError("does not state the size of what it sends, which may be a sign-in page")
    if int(size) > MAX_DOWNLOADED_TILE_BYTES:
        limit_mb = MAX_DOWNLOADED_TILE_BYTES // MEGABYTE
        raise DownloadError(f"sends more than the {limit_mb} MB that a tile may be")
    return Offer((int(size), headers.get("ETag")), takes_ranges)
