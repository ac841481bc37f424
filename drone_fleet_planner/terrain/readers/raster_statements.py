"""What a raster states about itself: in its own fields, in GDAL's `.aux.xml`, and in other sidecars."""

import re
from collections.abc import Iterator
from pathlib import Path

import rasterio
from rasterio.io import DatasetReader

from drone_fleet_planner.scenario.refusals import bad_file
from drone_fleet_planner.scenario.text import MEGABYTE, read_bytes
from drone_fleet_planner.terrain.readers.coordinates import beside, parse_crs
from drone_fleet_planner.terrain.readers.gdal_access import open_dataset
from drone_fleet_planner.terrain.readers.sidecars import sidecar_statements
from drone_fleet_planner.terrain.readers.statements import (
    Statement,
    of_crs,
    of_tags,
    of_title,
    of_unit,
)
from drone_fleet_planner.terrain.source import Reading


def raster_statements(path: Path, dataset: DatasetReader, reading: Reading, band: int = 1) -> list[Statement]:
    _require_readable_by_gdal(path)
    statements = list(_own_statements(path, dataset, band, ""))
    if path.with_name(f"{path.name}.aux.xml").is_file():
        # GDAL lets that file replace what the raster says, and does not tell.
        with rasterio.Env(GDAL_PAM_ENABLED="NO"), open_dataset(path) as bare:
            statements = list(_own_statements(path, bare, band, "")) if band <= bare.count else []
        statements += _own_statements(path, dataset, band, f" in {path.name}.aux.xml")
    return [*statements, *sidecar_statements(path, reading)]


def _own_statements(path: Path, dataset: DatasetReader, band: int, where: str) -> Iterator[Statement]:
    if dataset.crs:
        crs = parse_crs(dataset.crs.to_wkt(version="WKT2_2019"), f"The CRS of {path}", path)
        yield of_crs(f"its CRS{where}", crs)
    tags = dataset.tags(band)
    for declared in (dataset.units[band - 1], tags.pop("units", None)):
        yield of_unit(f"its band{where}", declared or "")
    yield of_title(f"its band's name{where}", dataset.descriptions[band - 1] or "")
    yield from of_tags(f"its band's metadata{where}", tags)
    yield from of_tags(f"its metadata{where}", dataset.tags())


def _require_readable_by_gdal(path: Path) -> None:
    """GDAL passes over an `.aux.xml` that it cannot parse, and with it the units and voids that it gives."""
    if (file := beside(path, f"{path.suffix}.aux.xml")) is None:
        return
    content = read_bytes(file, "sidecar file", 100 * MEGABYTE)
    is_whole = re.search(rb"</PAMDataset>|<PAMDataset\s*/>", content)
    if not is_whole or file.name != f"{path.name}.aux.xml":
        raise bad_file(
            file,
            f"{file} describes {path.name}, but is cut short, not in UTF-8, or not named "
            f"{path.name}.aux.xml.",
            "Correct it, or remove it.",
        )
