"""Files that name an address are refused, and the address, a listener of our own, hears nothing."""

import os
import select
import socket
import subprocess
import sys

import pytest
import rasterio
import rasterio.shutil
import shapely
from rasterio.vrt import WarpedVRT
from support.area_files import SMALL, geopackage
from support.terrain_files import grid_in, refusal, write_hillside, write_raster

VRT = """<VRTDataset rasterXSize="121" rasterYSize="121"><GeoTransform>0,10,0,0,0,-10</GeoTransform>
<VRTRasterBand dataType="Float32" band="1"><SimpleSource>
<SourceFilename relativeToVRT="{relative}">{source}</SourceFilename>
</SimpleSource></VRTRasterBand></VRTDataset>"""
SERVICE = "<GDAL_WMTS><GetCapabilitiesUrl>{}</GetCapabilitiesUrl></GDAL_WMTS>"


@pytest.fixture
def address(monkeypatch):
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "2")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}/dem.tif"
        assert not select.select([listener], [], [], 0)[0], "something connected"


@pytest.mark.parametrize("prefix", ["", "/vsicurl/", "/vsizip//vsicurl/", "zip+"])
def test_addresses_in_settings_and_virtual_rasters(tmp_path, address, prefix):
    assert "nothing is fetched" in refusal(prefix + address)
    assert "nothing is fetched" in refusal("jacksboro", {"area.file": prefix + address})
    (tmp_path / "inner.tif").write_text(VRT.format(relative=0, source=prefix + address))
    (tmp_path / "outer.vrt").write_text(VRT.format(relative=1, source="inner.tif"))
    assert "nothing is fetched" in refusal(tmp_path / "outer.vrt")


def test_a_web_service_described_in_a_file_or_a_mask(tmp_path, address):
    service = SERVICE.format(address)
    (tmp_path / "service.xml").write_text(service)
    assert "nothing is fetched" in refusal(tmp_path / "service.xml")
    (tmp_path / "hillside.tif.msk").write_text(service)
    assert "nothing is fetched" in refusal(write_hillside(tmp_path))


def test_overviews_that_a_shrinking_virtual_raster_would_read(tmp_path, address):
    shrink = (
        '<SrcRect xOff="0" yOff="0" xSize="121" ySize="121"/><DstRect xOff="0" yOff="0" xSize="9" ySize="9"/>'
    )
    text = VRT.format(relative=1, source=write_hillside(tmp_path).name)
    (tmp_path / "a.vrt").write_text(text.replace("</SimpleSource>", f"{shrink}</SimpleSource>"))
    (tmp_path / "hillside.tif.aux.xml").write_text(
        f'<PAMDataset><Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{address}</MDI></Metadata>'
        "</PAMDataset>"
    )
    assert "nothing is fetched" in refusal(tmp_path / "a.vrt")
    (tmp_path / "hillside.tif.aux.xml").unlink()
    (tmp_path / "hillside.tif.ovr").write_text(SERVICE.format(address))
    assert "nothing is fetched" in refusal(tmp_path / "a.vrt")


def eager(address, folder):
    """An environment in which PROJ would download its grids from that address."""
    asked = {"PROJ_NETWORK": "ON", "PROJ_NETWORK_ENDPOINT": address}
    return {**os.environ, **asked, "PROJ_USER_WRITABLE_DIRECTORY": str(folder)}


@pytest.mark.slow
def test_no_datum_grid_is_downloaded_whatever_the_environment_says(tmp_path, address):
    """From NAD27, both pyproj and GDAL's warper would like one."""
    tile = write_raster(tmp_path / "a.tif", *grid_in("EPSG:26710"), "EPSG:26710")
    with rasterio.open(tile) as file, WarpedVRT(file, crs="EPSG:32610") as view:
        rasterio.shutil.copy(view, tmp_path / "a.vrt", driver="VRT")
    program = (
        "import sys, drone_fleet_planner as dfp\n"
        "for name in sys.argv[1:]: dfp.load_ground(dfp.load_scenario(overrides={'terrain.source': name}))"
    )
    command = [sys.executable, "-c", program, tmp_path / "a.vrt", tile]
    subprocess.run(command, env=eager(address, tmp_path), check=True, timeout=100)


@pytest.mark.slow
def test_a_geopackages_view_cannot_have_a_datum_grid_downloaded(tmp_path, address):
    edit = (
        "ALTER TABLE zones RENAME TO drawn;"
        "CREATE VIEW zones AS SELECT fid, ST_Transform(SetSRID(geom, 4267), 4326) AS geom FROM drawn"
    )
    path = geopackage(tmp_path / "a.gpkg", [shapely.Polygon(SMALL).wkb], then=edit)
    command = [sys.executable, "-m", "drone_fleet_planner", "info", "--no-fly", path]
    done = subprocess.run(command, env=eager(address, tmp_path), capture_output=True, text=True, timeout=100)
    assert done.returncode == 2 and "no such function" in done.stderr


def test_a_network_link_in_kml_is_not_followed(tmp_path, address):
    (tmp_path / "a.kml").write_text(
        f"<kml><NetworkLink><Link><href>{address}</href></Link></NetworkLink></kml>"
    )
    assert "links" in refusal("jacksboro", {"area.file": tmp_path / "a.kml"})


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "kml", "gpx", "geojson"])
@pytest.mark.parametrize("start", ["", "\x00\x00\x27\x0a", "SQLite format 3\x00"])
def test_a_virtual_layer_under_another_name(tmp_path, address, suffix, start):
    layer = f'<OGRVRTLayer name="a"><SrcDataSource>{address}</SrcDataSource></OGRVRTLayer>'
    (path := tmp_path / f"a.{suffix}").write_text(f"{start}<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    assert path.name in refusal("jacksboro", {"area.no_fly": path})


@pytest.mark.parametrize(
    "table",
    [
        "CREATE VIRTUAL TABLE zones USING VirtualOGR('{address}')",
        "CREATE VIEW zones AS SELECT ogr_geocode('a', 'geometry') AS geom",
        "CREATE VIEW zones AS SELECT gdal_get_pixel_value('{address}', 1, 'pixel', 0, 0) AS geom",
    ],
    ids=range(3),
)
def test_a_geopackage_whose_table_is_elsewhere(tmp_path, address, table, monkeypatch):
    monkeypatch.setenv("OGR_GEOCODE_QUERY_TEMPLATE", f"{address}?%s")
    kind = "view" if "VIEW" in table else "table"
    statement = table.format(address=address).replace("'", "''")
    edit = (
        "DROP TABLE zones; PRAGMA writable_schema = ON;"
        f"INSERT INTO sqlite_master VALUES ('{kind}', 'zones', 'zones', 0, '{statement}')"
    )
    assert "a.gpkg" in refusal(
        "jacksboro", {"area.no_fly": geopackage(tmp_path / "a.gpkg", [None], then=edit)}
    )


def test_a_geopackage_cannot_have_spatialite_load_a_schema(tmp_path, address):
    edit = (
        "ALTER TABLE zones RENAME TO drawn;"
        f"CREATE VIEW zones AS SELECT *, XB_Create(CAST('<a/>' AS BLOB), 0, '{address}') AS note FROM drawn"
    )
    path = geopackage(tmp_path / "a.gpkg", [None], then=edit)
    assert "no such function" in refusal("jacksboro", {"area.no_fly": path})


def test_a_virtual_raster_that_names_itself_or_a_missing_tile(tmp_path):
    (tmp_path / "a.vrt").write_text(VRT.format(relative=1, source="a.vrt"))
    assert "nested" in refusal(tmp_path / "a.vrt")
    (tmp_path / "a.vrt").write_text(VRT.format(relative=1, source="gone.tif"))
    assert "gone.tif" in refusal(tmp_path / "a.vrt")
