"""One known hillside on the Earth, written into files in many ways, and the checks that it came back."""

import json
import warnings

import numpy as np
import pytest
import rasterio
from pyproj import Geod, Transformer
from rasterio.transform import Affine

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.loading import load_ground

LAT, LON = 46.2, -122.19
UTM = "EPSG:32610"
GEOD = Geod(ellps="WGS84")


def lat_lon(east_m, north_m, centre=(LAT, LON)):
    east, north = np.broadcast_arrays(np.asarray(east_m, float), np.asarray(north_m, float))
    starts = np.full(east.shape, centre[1]), np.full(east.shape, centre[0])
    lon, lat, _ = GEOD.fwd(*starts, np.degrees(np.arctan2(east, north)), np.hypot(east, north))
    return lat, lon


def hillside(east_m, north_m):
    """No flip or turn maps it onto itself."""
    hill = 300 * np.exp(-((east_m - 300) ** 2 + (north_m + 200) ** 2) / 500**2)
    return 800 + 0.1 * east_m + 0.04 * north_m + hill


def true_height(lat, lon, centre=(LAT, LON)):
    starts = np.full(np.shape(lat), centre[1]), np.full(np.shape(lat), centre[0])
    bearing, _, metres = GEOD.inv(*starts, lon, lat)
    return hillside(metres * np.sin(np.radians(bearing)), metres * np.cos(np.radians(bearing)))


def grid_in(crs=UTM, step=(20, -20), shape=(121, 121), turn_deg=0, centre=(LAT, LON)):
    """The hillside's heights on a grid around the centre, and the transform of its pixels' corners."""
    to_crs = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    cos, sin = np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))
    a, b, d, e = cos * step[0], -sin * step[1], sin * step[0], cos * step[1]
    x, y = to_crs.transform(centre[1], centre[0])
    c, f = x - (a * shape[1] + b * shape[0]) / 2, y - (d * shape[1] + e * shape[0]) / 2
    transform = Affine(a, b, c, d, e, f)
    return true_height(*lat_lon_of(transform, shape, crs), centre), transform


def lat_lon_of(transform, shape, crs):
    """Of each pixel's middle."""
    a, b, c, d, e, f = tuple(transform)[:6]
    row, column = np.indices(shape) + 0.5
    to_degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    return to_degrees.transform(a * column + b * row + c, d * column + e * row + f)[::-1]


def shifted(transform, columns, rows):
    a, b, c, d, e, f = tuple(transform)[:6]
    return Affine(a, b, c + a * columns + b * rows, d, e, f + d * columns + e * rows)


def write_raster(
    path, values, transform, crs=UTM, dtype="float32", driver="GTiff", nodata=None, **properties
):
    bands = values if values.ndim == 3 else values[None]
    count, height, width = bands.shape
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with rasterio.open(path, "w", driver, width, height, count, crs, transform, dtype, nodata) as file:
            file.write(bands.astype(dtype))
            for name, value in properties.items():
                setattr(file, name, value)
    return path


def write_hillside(folder, name="hillside.tif"):
    return write_raster(folder / name, *grid_in())


def write_mosaic(path, tiles, kind="Float32", more=""):
    """A VRT over the hillside's grid, as gdalbuildvrt writes it."""
    corner, sources = grid_in()[1], ""
    for tile in tiles:
        with rasterio.open(tile) as file:
            left, top = (file.transform.c - corner.c) / corner.a, (file.transform.f - corner.f) / corner.e
            size = f'xSize="{file.width}" ySize="{file.height}"'
        sources += (
            f'<SimpleSource><SourceFilename relativeToVRT="1">{tile.name}</SourceFilename>\n'
            f'<SourceBand>1</SourceBand><SrcRect xOff="0" yOff="0" {size}/>\n'
            f'<DstRect xOff="{left:.0f}" yOff="{top:.0f}" {size}/></SimpleSource>\n'
        )
    path.write_text(
        f'<VRTDataset rasterXSize="121" rasterYSize="121"><SRS>{UTM}</SRS>\n'
        f"<GeoTransform>{', '.join(map(str, corner.to_gdal()))}</GeoTransform>\n"
        f'<VRTRasterBand dataType="{kind}" band="1">{more}\n{sources}</VRTRasterBand></VRTDataset>\n'
    )
    return path


def ascii_grid(heights, west=0.0, south=0.0, cell=10.0, more=""):
    rows, columns = heights.shape
    header = f"ncols {columns}\nnrows {rows}\nxllcorner {west}\nyllcorner {south}\ncellsize {cell}\n"
    return header + more + "".join(" ".join(f"{value:.2f}" for value in row) + "\n" for row in heights)


def ring(west_m, south_m, east_m, north_m):
    """A closed rectangle of longitudes and latitudes, by its edges' distances from the centre."""
    lat, lon = lat_lon(
        [west_m, east_m, east_m, west_m, west_m], [south_m, south_m, north_m, north_m, south_m]
    )
    return np.column_stack([lon, lat]).tolist()


def write_geojson(path, *polygons, **members):
    features = [
        {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": rings}} for rings in polygons
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
    return path


def load(source, settings=None, **terrain):
    overrides = {f"terrain.{key}": value for key, value in terrain.items()}
    return load_ground(load_scenario(overrides={"terrain.source": source, **overrides, **(settings or {})}))


def finding(source, settings=None, **terrain):
    with pytest.raises(InputError) as caught:
        load(source, settings, **terrain)
    return caught.value.finding


def refusal(source, settings=None, **terrain):
    return str(finding(source, settings, **terrain))


def said(ground, words):
    return any(words in note for note in ground.notes)


def assert_is_the_hillside(ground, reach_m=700, tolerance_m=0.6, centre=(LAT, LON)):
    """Heights are right at known latitudes and longitudes, and `map` is true east, north and metres."""
    east, north = np.random.default_rng(0).uniform(-reach_m, reach_m, (2, 200))
    x, y = ground.georeference.to_map(*lat_lon(east, north, centre))
    x0, y0 = ground.georeference.to_map(*centre)
    assert np.hypot(x - x0 - east, y - y0 - north).max() < 0.001 * reach_m
    assert np.abs(ground.height_at(x, y) - hillside(east, north)).max() < tolerance_m
    assert ground.grid_to_map[0] > 0 and ground.grid_to_map[4] > 0
    assert ground.heights_m.flags.c_contiguous and ground.heights_m.dtype == np.float64
