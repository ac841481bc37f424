"""The cause that a plan gives for unseen ground, judged by trying its cure."""

import pytest
import shapely
from support.landscapes import flat, gimbal_settings, settings

from drone_fleet_planner.coverage import causes
from drone_fleet_planner.placement.place import place_stations

pytestmark = pytest.mark.slow  # the kernels take most of a minute to compile


def touring(ground, **overrides):
    asked = {"placement__effort": 0.01, "placement__drones": 2, "coverage__revisit_s": "least"}
    return place_stations(ground, gimbal_settings(**{**asked, **overrides}))


def named(placement):
    return [part.cause for part in placement.unseen]


def test_tours_that_the_spacing_keeps_from_the_ground_name_it_and_a_cure_that_works():
    ground, apart = flat(3000, 3000), {"flight__station_spacing_m": 1500, "flight__separation_m": 300}
    placement = touring(ground, **apart)
    more = touring(ground, **apart, placement__drones=4)
    assert placement.coverage_share == pytest.approx(more.coverage_share, abs=0.01)
    assert named(placement) == [causes.CROWDED]
    cure = {key: value for finding in placement.findings for key, value in finding.settings.items() if value}
    assert cure.keys() == {"flight.station_spacing_m", "flight.separation_m"}
    assert (
        touring(ground, **{key.replace(".", "__"): value for key, value in cure.items()}).coverage_share == 1
    )


@pytest.mark.parametrize("tours", [False, True])
def test_drones_are_too_few_where_another_sees_more(tours):
    ground = flat(4100, 300, area=shapely.box(50, 130, 4050, 170))
    asked = {"coverage__revisit_s": 200, "placement__tours": tours, "placement__effort": 0.1}
    one, two = (touring(ground, **asked, placement__drones=drones) for drones in (1, 2))
    assert bool(one.tours) == tours and named(one) == [causes.TOO_FEW]
    assert two.coverage_share > one.coverage_share + 0.1


def test_a_fleet_that_fills_all_the_room_is_not_too_few():
    def placed(drones):
        scenario = settings(placement__effort=0.05, placement__drones=drones, flight__station_spacing_m=4000)
        return place_stations(flat(2500, 2500), scenario)

    assert placed(1).coverage_share == pytest.approx(placed(3).coverage_share, abs=0.01)
    assert named(placed(1)) == [causes.CROWDED]
