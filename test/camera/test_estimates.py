import math

import numpy as np
import pytest
from support.landscapes import gimbal_settings, settings

from drone_fleet_planner import FleetError, load_ground, load_scenario, plan_fleet
from drone_fleet_planner.camera.estimates import station_m2, what_would_help
from drone_fleet_planner.planning.planner import check_plannable
from drone_fleet_planner.terrain.ground import Ground


def test_a_station_sees_its_frame_a_sector_or_the_hexagon_in_its_grazing_circle():
    radius_m = 120 / math.tan(math.radians(10))
    assert station_m2(settings()) == pytest.approx(1920 * 1080)
    assert station_m2(gimbal_settings()) == pytest.approx(math.pi * radius_m**2 * 70 / 360)
    assert station_m2(gimbal_settings(coverage__revisit_s=60)) == pytest.approx(2.598 * radius_m**2, rel=1e-3)


def test_advice_names_only_what_is_missing_and_would_help():
    fixed, staring = (
        what_would_help(9e6, gimbal_settings(camera__max_pitch_deg=-90)),
        what_would_help(9e6, gimbal_settings()),
    )
    assert (
        "<aircraft=NAME>" in fixed
        and "about 32 to 80" in fixed
        and "<coverage.revisit_s=60>), the whole area would take about 8 to 20" in fixed
    )
    assert "<aircraft=NAME>" not in staring and "about 8 to 20" in staring
    assert (
        what_would_help(9e6, gimbal_settings(coverage__revisit_s=60))
        == what_would_help(9e6, settings())
        == ""
    )


@pytest.mark.parametrize("size_m", [3000, 6000])
def test_a_refusal_for_too_many_drones_gives_both_estimates_and_a_sweep_is_let_through(size_m):
    place = {"terrain.source": "jacksboro", "area.centre": (36.6, -84.25), "area.size_m": size_m}
    with pytest.raises(FleetError, match=r"With a gimbal .* drones\. Sweeping that gimbal"):
        plan_fleet(load_scenario(overrides={**place, "camera.max_pitch_deg": -90}))
    ground = load_ground(load_scenario(overrides={**place, "aircraft": "mavic-3t", "coverage.revisit_s": 60}))
    assert ground.area.area == pytest.approx(size_m**2, rel=0.01)


def test_rough_ground_that_would_take_too_many_sweeping_drones_is_refused_before_the_search():
    """Flat ground of this size would take under 600. These ridges have a slope of 0.6."""
    ridges = np.tile(600 * np.abs(np.arange(521) % 40 - 20) / 20, (521, 1))
    with pytest.raises(FleetError, match="plans stop at 1,000"):
        check_plannable(Ground.from_heights(ridges, 50), load_scenario(profile="field"))
