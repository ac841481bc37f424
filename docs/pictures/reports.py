"""Pictures of reports, taken in headless Chromium."""

import io
import sys
from pathlib import Path
from typing import NamedTuple

from PIL import Image, ImageOps

sys.path.insert(0, str(Path(__file__).parents[2] / "test"))

from support.browser import Tab, chromium_tab
from support.browser import missing_software as missing_software

WIDTH_PX, MARGIN_PX = 1280, 10


class Shot(NamedTuple):
    """A report's folder, and where its slider stands."""

    folder: Path
    time_s: float | None = None


def photograph(shots: dict[str, Shot], sheets: Path, folder: Path) -> None:
    """Save each shot under its name, and the first of the pilots' sheets as pilot.png."""
    with chromium_tab() as tab:
        images = {name: _report(tab, shot) for name, shot in shots.items()}
        tab.open(sheets, WIDTH_PX)
        sheet = _image(tab.page.locator(".sheet").first.screenshot())
        images["pilot"] = ImageOps.expand(sheet, MARGIN_PX, "white")
    for name, image in images.items():
        # A palette more than halves the size.
        image.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1000).save(
            folder / f"{name}.png", optimize=True
        )


def _report(tab: Tab, shot: Shot) -> Image.Image:
    tab.open(shot.folder / "report.html", WIDTH_PX)
    if shot.time_s is not None:
        tab.seek(shot.time_s)
    height = tab.box("#views")["bottom"] + MARGIN_PX
    return _image(tab.page.screenshot(clip={"x": 0, "y": 0, "width": WIDTH_PX, "height": height}))


def _image(png: bytes) -> Image.Image:
    return Image.open(io.BytesIO(png)).convert("RGB")
