"""Virtual rasters (VRT), read so that nothing is lost of what their tiles say.

GDAL gives 0 wherever no tile supplies a value, unless the VRT names a value for voids, and it does not look
at the tiles' own voids, scales or units. So GDAL is given a copy of the VRT in which all that is spelled out.
"""

import shutil
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from rasterio.enums import MaskFlags

from drone_fleet_planner.scenario.refusals import ambiguous, bad_file, past_limit
from drone_fleet_planner.scenario.site import SEA_LEVEL
from drone_fleet_planner.terrain.limits import MAX_TILES
from drone_fleet_planner.terrain.readers.archives import scratch_folder
from drone_fleet_planner.terrain.readers.coordinates import beside, unit_across_m
from drone_fleet_planner.terrain.readers.gdal_access import is_virtual, open_dataset, parsed_virtual, tag_of
from drone_fleet_planner.terrain.readers.raster_statements import raster_statements
from drone_fleet_planner.terrain.readers.statements import Statement, unit_of, with_name
from drone_fleet_planner.terrain.source import Reading

_PASTING_SOURCES = ("simplesource", "averagedsource", "complexsource")


class Virtual(NamedTuple):
    """The copy for GDAL to open, and what the tiles behind it state."""

    path: Path
    statements: list[Statement]


class _Tile(NamedTuple):
    name: str
    path: Path
    statements: list[Statement]
    scaling: tuple[float, float]
    nodata: float | None
    has_voids: bool


def spelled_out(path: Path, reading: Reading) -> Virtual:
    """Call it inside `offline_gdal`. The copy lasts as long as the reading."""
    return _Copier(path, reading).copy(path, 1, 0)


class _Copier:
    def __init__(self, outermost: Path, reading: Reading) -> None:
        self._outermost, self._reading = outermost, reading
        self._tiles: dict[tuple[Path, int], _Tile] = {}

    def copy(self, path: Path, band_number: int, depth: int) -> Virtual:
        root = parsed_virtual(path, depth)
        bands = [part for part in root if tag_of(part) == "vrtrasterband"]
        warp = _child(root, "gdalwarpoptions")
        statements = []
        if 1 <= band_number <= len(bands) and _has_tiles_of_heights(band := bands[band_number - 1]):
            _hold_voids(band)
            statements = self._pasted(path, band, depth) if warp is None else self._warped(band, warp, depth)
        copy = self._reading.resources.enter_context(scratch_folder(path.parent)) / path.name
        copy.write_bytes(tostring(root, encoding="utf-8"))
        if mask := beside(path, f"{path.suffix}.msk"):
            shutil.copy(mask, copy.with_name(f"{path.name}.msk"))
        return Virtual(copy, statements)

    def _pasted(self, path: Path, band: Element, depth: int) -> list[Statement]:
        tiles, rescalings = [], []
        for source in band:
            if (name := _child(source, "sourcefilename")) is None or not tag_of(source).endswith("source"):
                continue
            tile = self._tile(name, _text(source, "sourceband"), depth)
            tiles.append(tile)
            if _rescales(source) or _child(band, "pixelfunctiontype") is not None:
                rescalings.append(Statement(f"{path.name}, which rescales it", z_unit="m", z_datum=SEA_LEVEL))
            if tag_of(source) in _PASTING_SOURCES:
                _carry_voids(tile, source)
                _carry_scaling(path, tile, source, band)
        stated = [statement for tile in tiles for statement in tile.statements]
        # These doubts matter only beside a tile that states a unit or a datum.
        doubts = [*rescalings[:1], *_silences(tiles)]
        has_unit, has_datum = any(s.z_unit for s in stated), any(s.z_datum for s in stated)
        return stated + [
            replace(s, z_unit=s.z_unit if has_unit else None, z_datum=s.z_datum if has_datum else None)
            for s in doubts
        ]

    def _warped(self, band: Element, warp: Element, depth: int) -> list[Statement]:
        name, mapping = _child(warp, "sourcedataset"), _child(_child(warp, "bandlist"), "bandmapping")
        if name is None or mapping is None:
            return []
        tile = self._tile(name, mapping.get("src", "1"), depth)
        for option in [option for option in warp if option.get("name", "").upper() == "INIT_DEST"]:
            warp.remove(option)
        SubElement(warp, "Option", name="INIT_DEST").text = "NO_DATA"
        _set(warp, "WorkingDataType", band.attrib["dataType"])
        _set(mapping, "DstNoDataReal", _text(band, "nodatavalue"))
        if tile.nodata is not None and not _text(mapping, "srcnodatareal"):
            _set(mapping, "SrcNoDataReal", repr(tile.nodata))
        if _scaling_of(band) is None:
            _set(band, "Scale", repr(tile.scaling[0]))
            _set(band, "Offset", repr(tile.scaling[1]))
        # The tile's CRS does not place the warped grid, but feet across are still a reason to ask.
        return [replace(s, crs=None, likely_z_unit=s.likely_z_unit or _across(s)) for s in tile.statements]

    def _tile(self, name: Element, band_text: str, depth: int) -> _Tile:
        """It also points `name` at the copy, where the tile is itself virtual."""
        path, band = Path(name.text or ""), int(band_text) if band_text.isdecimal() else 1
        if (path, band) not in self._tiles:
            if len(self._tiles) >= MAX_TILES:
                raise past_limit(
                    self._outermost,
                    f"{self._outermost} leads to more than {MAX_TILES} tiles.",
                    "Name those needed.",
                )
            self._tiles[path, band] = self._opened(path, band, depth)
        name.text = str(self._tiles[path, band].path)
        return self._tiles[path, band]

    def _opened(self, path: Path, band: int, depth: int) -> _Tile:
        inner = self.copy(path, band, depth + 1) if is_virtual(path) else Virtual(path, [])
        with open_dataset(inner.path, depth=depth + 1) as dataset:
            if not 1 <= band <= dataset.count:
                raise bad_file(
                    self._outermost, f"{self._outermost} needs band {band} of {path}, which has none such."
                )
            own = with_name(path, raster_statements(path, dataset, self._reading, band))
            return _Tile(
                name=path.name,
                path=inner.path,
                statements=[replace(s, place=f"its tile {path.name}") for s in own] + inner.statements,
                scaling=(dataset.scales[band - 1], dataset.offsets[band - 1]),
                nodata=dataset.nodatavals[band - 1],
                has_voids=MaskFlags.all_valid not in dataset.mask_flag_enums[band - 1],
            )


def _has_tiles_of_heights(band: Element) -> bool:
    """A raw band only says how to read the bytes of one file."""
    is_raw = "vrtrawrasterband" in map(str.lower, band.attrib.values())
    return not is_raw and _text(band, "colorinterp").lower() not in ("red", "palette")


def _hold_voids(band: Element) -> None:
    """A band of whole numbers cannot hold NaN, nor always the value that it names for voids."""
    kind = next((band.attrib.pop(key) for key in list(band.attrib) if key.lower() == "datatype"), "")
    band.set("dataType", "Float64" if kind.lower() == "float64" else "Float32")
    _set(band, "NoDataValue", _text(band, "nodatavalue") or "nan")
    _set(band, "HideNoDataValue", "0")


def _carry_voids(tile: _Tile, source: Element) -> None:
    if tile.has_voids and _child(source, "nodata") is None:
        source.tag = "ComplexSource"
        _set(source, "UseMaskBand", "true")


def _carry_scaling(path: Path, tile: _Tile, source: Element, band: Element) -> None:
    if tile.scaling == (1, 0) or _rescales(source):
        return
    if (own := _scaling_of(band)) is None:
        source.tag = "ComplexSource"
        _set(source, "ScaleRatio", repr(tile.scaling[0]))
        _set(source, "ScaleOffset", repr(tile.scaling[1]))
    elif any(abs(mine - its) > 1e-6 * abs(its) for mine, its in zip(own, tile.scaling, strict=True)):
        raise ambiguous(
            path, f"{path} and its tile {tile.name} scale their values differently.", "Name the tiles."
        )


def _silences(tiles: list[_Tile]) -> list[Statement]:
    """A tile that says nothing would be read as metres above sea level, whatever its neighbours say."""
    return [
        Statement(
            f"its tile {tile.name}, which does not say",
            z_unit=None if any(s.z_unit for s in tile.statements) else "m",
            z_datum=None if any(s.z_datum for s in tile.statements) else SEA_LEVEL,
        )
        for tile in tiles
    ]


def _across(statement: Statement) -> str:
    return unit_of(unit_across_m(statement.crs))


def _rescales(source: Element) -> bool:
    is_mapped = any(_child(source, name) is not None for name in ("lut", "exponent"))
    return is_mapped or (_number(source, "scaleratio", 1), _number(source, "scaleoffset", 0)) != (1, 0)


def _scaling_of(band: Element) -> tuple[float, float] | None:
    scaling = (_number(band, "scale", 1), _number(band, "offset", 0))
    return None if scaling == (1, 0) else scaling


def _child(parent: Element | None, tag: str) -> Element | None:
    """GDAL ignores the letter case of tags."""
    return None if parent is None else next((child for child in parent if tag_of(child) == tag), None)


def _text(parent: Element, tag: str) -> str:
    child = _child(parent, tag)
    return "" if child is None else (child.text or "").strip()


def _number(parent: Element, tag: str, default: float) -> float:
    return float(_text(parent, tag) or default)


def _set(parent: Element, tag: str, text: str) -> None:
    child = _child(parent, tag.lower())
    (SubElement(parent, tag) if child is None else child).text = text
