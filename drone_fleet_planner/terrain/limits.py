"""How much input is taken. Each limit is checked before the work that it guards."""

from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.camera.estimates import flat_fleet, fleet_estimate, what_would_help
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.scenario.text import MEGABYTE

MAX_DRONES = 1000
MAX_SAMPLES = 25_000_000
"""In the window that is planned on, not in the file."""
MAX_SAMPLES_TO_RESAMPLE = 1_000_000_000
MAX_TILES = 500
MAX_UNPACKED_BYTES = 4000 * MEGABYTE
MAX_ARCHIVE_MEMBERS = 10_000
MAX_FILE_NESTING = 3
"""Archives in archives, and virtual rasters in virtual rasters."""
MAX_ASCII_GRID_BYTES = 2000 * MEGABYTE
MAX_XYZ_BYTES = 300 * MEGABYTE
MAX_MESH_BYTES = 500 * MEGABYTE
MAX_DOWNLOADED_SIDE_M = 150_000.0
MAX_DOWNLOADED_TILE_BYTES = 200 * MEGABYTE
MAX_AREA_BYTES = 100 * MEGABYTE
MAX_AREA_VERTICES = 1_000_000
MAX_XML_NESTING = 64
MAX_COORDINATE = 1e11
"""In any unit. A larger number is a damaged one."""


class AreaTooLargeError(InputError):
    """There is nothing wrong with the terrain, and a smaller part of it could be planned."""

    usual_kind = Kind.PAST_LIMIT


def require_plannable(area: BaseGeometry, scenario: Scenario) -> None:
    """`area` is in metres."""
    area_m2, (west, south, east, north) = area.area, area.bounds
    # With the fleet's size given, a low ceiling lowers the coverage, not the chance of a plan.
    is_fleet_free = scenario.placement.drones is None
    if flat_fleet(area_m2 * scenario.coverage.goal, scenario, is_fleet_free) <= MAX_DRONES:
        return
    has_area = scenario.area.file or scenario.area.centre
    raise AreaTooLargeError(
        f"{'The area' if has_area else 'The whole terrain'} is {(east - west) / 1000:,.1f} × "
        f"{(north - south) / 1000:,.1f} km. Watching it would take {fleet_estimate(area_m2, scenario)}; "
        f"the limit is {MAX_DRONES:,}.",
        f"Choose {'a smaller' if has_area else 'the'} part to watch with <area.file=FILE>, or with "
        "<area.centre=LAT,LON> <area.size_m=3000>." + what_would_help(area_m2, scenario),
        area_m2=area_m2,
    )
