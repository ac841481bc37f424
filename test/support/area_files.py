"""One square zone and one round one, written in each format that holds them."""

import json
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pyogrio.raw
import shapely
from support.terrain_files import lat_lon, load, ring

SQUARE = ring(-600, -400, -200, 0)
CENTRE = [float(part) for part in lat_lon(300, 200)[::-1]]
RADIUS_M = 250
BIG, MIDDLE, SMALL = (ring(-side, -side, side, side) for side in (600, 400, 200))
ASIDE = ring(700, -100, 900, 100)
PROBES = ([500, 300, 0, 800], [0, 0, 0, 0])
"""In the first ring alone, in two, in all three, and aside."""


def places(*corners):
    return np.column_stack(lat_lon(*np.transpose(corners))[::-1]).tolist()


def holds(ground, shape, east, north):
    return shapely.contains_xy(shape, *ground.georeference.to_map(*lat_lon(east, north))).tolist()


def banned(terrain, path, east, north, **settings):
    ground = load(terrain, {"area.no_fly": path, **settings})
    return holds(ground, ground.no_fly, east, north)


def zipped(path, **members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return path


def geopackage(path, shapes, crs="EPSG:4326", layer="zones", then="", **columns):
    """`shapes` are well-known binary, and `then` is SQL to run on the result."""
    values = [np.array(column) for column in columns.values()]
    options = {"geometry_type": "Unknown", "crs": crs, "layer": layer, "SPATIAL_INDEX": "NO"}
    pyogrio.raw.write(str(path), np.array(shapes, dtype=object), values, list(columns), **options)
    with closing(sqlite3.connect(path)) as database:
        database.executescript(then)
    return path


def polygon(*rings, **members):
    return {"type": "Polygon", "coordinates": list(rings), **members}


def line(points):
    return {"type": "LineString", "coordinates": points}


def point(coordinates=CENTRE, **members):
    return {"type": "Point", "coordinates": coordinates, **members}


def feature(geometry, **properties):
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members}, indent=1)


def kml(*placemarks):
    marks = "\n".join(f"<Placemark>{text}</Placemark>" for text in placemarks)
    return f'<?xml version="1.0"?>\n<kml><Document>\n{marks}\n</Document></kml>\n'


def kml_points(points):
    return "<coordinates>" + "\n".join(f"{lon},{lat},0" for lon, lat in points) + "</coordinates>"


def kml_polygon(points, more=""):
    outline = f"<outerBoundaryIs><LinearRing>{kml_points(points)}</LinearRing></outerBoundaryIs>"
    return f"<Polygon>{more}{outline}</Polygon>"


def ed269(*outlines, **limits):
    usual = {"uomDimensions": "M", "lowerLimit": 0, "lowerVerticalReference": "AGL", "upperLimit": None}
    volumes = [{**usual, **limits, "horizontalProjection": outline} for outline in outlines]
    zone = {"identifier": "Z1", "type": "COMMON", "restriction": "PROHIBITED", "geometry": volumes}
    return json.dumps({"formatVersion": "1.0.0", "UASZoneList": [zone]}, indent=1)


def esri(*geometries, wkid=4326, attributes=None, **members):
    features = [{"attributes": attributes or {}, "geometry": geometry} for geometry in geometries]
    return json.dumps({"spatialReference": {"wkid": wkid}, "features": features, **members}, indent=1)


def qgc(polygons=(), circles=()):
    """Each is its corners or its centre, and whether it is an inclusion."""
    fence = {
        "polygons": [
            {"inclusion": keeps_in, "polygon": [at[::-1] for at in corners[:-1]]}
            for corners, keeps_in in polygons
        ],
        "circles": [
            {"inclusion": keeps_in, "circle": {"center": at[::-1], "radius": RADIUS_M}}
            for at, keeps_in in circles
        ],
    }
    return json.dumps({"fileType": "Plan", "geoFence": fence, "mission": {"items": []}}, indent=1)


def gpx(*segments, more=""):
    lines = ("\n".join(f'<trkpt lat="{lat}" lon="{lon}"/>' for lon, lat in points) for points in segments)
    return f"<gpx>{more}<trk>{''.join(f'<trkseg>{text}</trkseg>' for text in lines)}</trk></gpx>"


_LAYER = {"lower": 0, "lowerReference": "AGL", "upper": 400, "upperReference": "AGL", "uom": "ft"}
_ALARM = f"<extensions><gpxx:Proximity>{RADIUS_M}</gpxx:Proximity></extensions>"
_RADIUS = f'<ExtendedData><Data name="Radius"><value>{RADIUS_M / 1000} km</value></Data></ExtendedData>'
BOTH_ZONES = {
    "ed318.json": collection(
        feature(polygon(SQUARE, layer=_LAYER)),
        feature(point(extent={"subType": "Circle", "radius": RADIUS_M}, layer=_LAYER)),
    ),
    "ed269.json": ed269(polygon(SQUARE), {"type": "Circle", "center": CENTRE, "radius": RADIUS_M}),
    "leaflet.geojson": collection(feature(polygon(SQUARE)), feature(point(), radius=RADIUS_M)),
    "esri.json": esri(
        {"rings": [SQUARE]}, {"x": CENTRE[0], "y": CENTRE[1]}, attributes={"RADIUS_FT": RADIUS_M / 0.3048}
    ),
    "fence.plan": qgc([(SQUARE, False)], [(CENTRE, False)]),
    "walk.gpx": gpx(SQUARE[:3], SQUARE[3:], more=f'<wpt lat="{CENTRE[1]}" lon="{CENTRE[0]}">{_ALARM}</wpt>'),
    "drawn.kml": kml(kml_polygon(SQUARE), f"<Point>{kml_points([CENTRE])}</Point>{_RADIUS}"),
}
