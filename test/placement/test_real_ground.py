"""Plans from files, checked from latitudes, longitudes and altitudes."""

import numpy as np
import pytest
import rasterio
from support.landscapes import hills

from benchmarks.reference import brute_force
from drone_fleet_planner.placement.place import place_stations
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.loading import load_ground


def planned_and_checked(path, **placement):
    overrides = {
        "terrain.source": str(path),
        **{f"placement.{key}": value for key, value in placement.items()},
    }
    scenario = load_scenario(profile="paper", overrides=overrides)
    ground = load_ground(scenario)
    result = place_stations(ground, scenario)
    x, y, z, heading_deg = np.transpose(result.poses)
    stations = np.column_stack([*ground.georeference.to_lat_lon(x, y), z, heading_deg])
    return result, brute_force.share_seen_in_file(path, stations, scenario.camera, 40_000, steps=100)


@pytest.mark.parametrize(
    ("crs", "transform"),
    [("EPSG:32633", (30, 0, 250_000, 0, -30, 7_700_000)), ("EPSG:4326", (0.0008, 0, 20, 0, -0.0003, 69))],
)
def test_coverage_holds_far_north_where_grids_turn_and_stretch(tmp_path, crs, transform):
    heights = hills(0, nodes=71).heights_m
    layout = {
        "width": 71,
        "height": 71,
        "count": 1,
        "dtype": "float64",
        "transform": rasterio.Affine(*transform),
    }
    with rasterio.open(tmp_path / "north.tif", "w", driver="GTiff", crs=crs, **layout) as file:
        file.write(heights, 1)
    result, share = planned_and_checked(tmp_path / "north.tif", effort=0.05)
    assert min(result.coverage_share, share) >= 0.9999


@pytest.mark.parametrize("name", ["mountain", "valley", "complex", "tujunga_3km", "sthelens_3km"])
def test_the_papers_method_leaves_no_dead_zone(reference_data, name):
    result, share = planned_and_checked(reference_data / "terrain" / "bench" / f"{name}.tif", method="paper")
    assert result.coverage_share == share == 1


@pytest.mark.parametrize(("name", "most", "area_bound"), [("tujunga_3km", 11, 5)])
def test_the_default_search_finds_a_small_fleet(reference_data, name, most, area_bound):
    result, share = planned_and_checked(reference_data / "terrain" / "bench" / f"{name}.tif")
    assert min(result.coverage_share, share) >= 0.9999
    assert area_bound < result.lower_bound <= len(result.poses) <= most
