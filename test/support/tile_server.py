"""A web server on the loopback that serves tiles as the Copernicus bucket does, and can be made to fail."""

import re
import socket
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
from rasterio.io import MemoryFile
from rasterio.transform import Affine

COG = {
    "driver": "COG",
    "blocksize": 128,
    "compress": "deflate",
    "predictor": "yes",
    "level": 1,
    "overviews": "none",
}


def land(lat, lon):
    """Hills a few kilometres apart, with no seam at 180° and no two tiles alike."""
    lat, lon = np.radians(lat), np.radians(lon)
    return 900 + 200 * np.sin(31 * lat + 17 * lon) + 60 * np.sin(700 * lat) * np.cos(500 * lon)


def tile_path(south, west):
    name = f"{'S' if south < 0 else 'N'}{abs(south):02}_00_{'W' if west < 0 else 'E'}{abs(west):03}_00"
    return f"/tiles/Copernicus_DSM_COG_10_{name}_DEM/Copernicus_DSM_COG_10_{name}_DEM.tif"


def tile_bytes(south, west, rows=600, columns=600, heights=land, layout=COG):
    """Samples lie on the north and west edges only, as in the real tiles, which have 3,600 rows."""
    dx, dy = 1 / columns, 1 / rows
    values = heights(south + 1 - dy * np.arange(rows)[:, None], west + dx * np.arange(columns))
    corner = Affine(dx, 0, west - dx / 2, 0, -dy, south + 1 + dy / 2)
    shape = {"width": columns, "height": rows, "count": 1, "dtype": "float32"}
    with MemoryFile() as memory:
        with memory.open(**layout, **shape, crs="EPSG:4326", transform=corner) as file:
            file.update_tags(AREA_OR_POINT="Point")
            file.write(values.astype("f4"), 1)
        return memory.read()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, asked = self.server, re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")
        first, last = map(int, asked.groups()) if asked else (0, None)
        server.requests.append((self.path, first))
        fault, content = server.fault(self.path, first), server.files.get(self.path)
        if fault == "silent":
            server.closing.wait()
        elif isinstance(fault, int) or content is None:
            self._answer(fault or 404, b"")
        elif isinstance(fault, dict):
            self._answer(302, b"", fault)
        elif isinstance(fault, bytes):
            self._answer(200, fault)
        elif server.takes_ranges and asked:
            part = content[first : last + 1]
            self._answer(
                206, part, {"Content-Range": f"bytes {first}-{first + len(part) - 1}/{len(content)}"}, fault
            )
        else:
            self._answer(200, content, None, fault)

    do_HEAD = do_GET

    def _answer(self, status, body, headers=None, fault=None):
        self.send_response(status)
        usual = {"Content-Length": len(body), "ETag": self.server.version}
        for name, value in {**usual, **(headers or {})}.items():
            self.send_header(name, str(value))
        body = b"" if self.command == "HEAD" else body
        with suppress(ConnectionError):
            self.end_headers()
            while fault == "trickle" and body and not self.server.closing.wait(0.02):
                self.wfile.write(body[:1])
                body = body[1:]
            body = body[: len(body) // 2] if fault == "cut" else body
            self.server.bytes_sent += len(body)
            self.wfile.write(body)

    def log_message(self, *_):
        pass


class TileServer(ThreadingHTTPServer):
    """`fault(path, first byte)` gives a status, a redirect's headers, a body, cut, silent or trickle."""

    def __init__(self, files):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.files, self.requests, self.bytes_sent = dict(files), [], 0
        self.fault, self.takes_ranges, self.version = lambda path, first: None, True, "1"
        self.closing = threading.Event()
        self.address = f"http://127.0.0.1:{self.server_port}/tiles"

    def go_away(self):
        """Connections are refused from now on. The port stays ours, so that no other program can answer."""
        if not self.closing.is_set():
            self.closing.set()
            self.shutdown()
            self.socket.close()
            self.socket = unanswered_socket(self.server_port)


def unanswered_socket(port=0):
    unanswered = socket.socket()
    unanswered.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    unanswered.bind(("127.0.0.1", port))
    return unanswered


@contextmanager
def serving(files):
    with TileServer(files) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.go_away()
