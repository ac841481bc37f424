"""Pictures of reports, taken in headless Chromium."""

import base64
import io
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from PIL import Image, ImageOps

sys.path.insert(0, str(Path(__file__).parents[2] / "test"))

from support.browser import Browser
from support.browser import find_chromium as find_chromium

WIDTH_PX, MARGIN_PX = 1280, 10


class Shot(NamedTuple):
    """A report's folder, where its slider stands, and the last element to show."""

    folder: Path
    time_s: float | None = None
    down_to: str = "#views"


def photograph(shots: dict[str, Shot], sheets: Path, folder: Path) -> None:
    """Save each shot under its name, and the first of the pilots' sheets as pilot.png."""
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
        closing(Browser(profile)) as browser,
    ):
        browser.call("Emulation.setScrollbarsHidden", hidden=True)
        images = {name: _report(browser, shot) for name, shot in shots.items()}
        images["pilot"] = _sheet(browser, sheets)
    for name, image in images.items():
        # A palette more than halves the size.
        image.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1000).save(
            folder / f"{name}.png", optimize=True
        )


def _report(browser: Browser, shot: Shot) -> Image.Image:
    browser.open(shot.folder / "report.html", WIDTH_PX)
    if shot.time_s is not None:
        # The page unpacks its looks after it has loaded.
        browser.wait_for(lambda: browser.texts("#clock") != [""])
        browser.value(
            f"{{ const slider = document.getElementById('time'); slider.value = {shot.time_s};"
            "slider.dispatchEvent(new Event('input')); }"
        )
        browser.settle()
    return _capture(browser, 0, 0, WIDTH_PX, browser.box(shot.down_to)["bottom"] + MARGIN_PX)


def _sheet(browser: Browser, sheets: Path) -> Image.Image:
    browser.open(sheets, WIDTH_PX)
    box = browser.box(".sheet")
    sheet = _capture(browser, box["x"], box["y"], box["width"], box["height"])
    return ImageOps.expand(sheet, MARGIN_PX, "white")


def _capture(browser: Browser, x: float, y: float, width: float, height: float) -> Image.Image:
    clip = {"x": x, "y": y, "width": width, "height": height, "scale": 1}
    data = browser.call("Page.captureScreenshot", clip=clip)["data"]
    return Image.open(io.BytesIO(base64.b64decode(data))).convert("RGB")
