import pytest
from support import landscapes
from support.sample_plans import tour_plan

from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.export.gis.links import planned_links
from drone_fleet_planner.records.plan import Plan, Station


def test_links_add_up_the_traffic_along_a_chain():
    scenario = landscapes.settings(radio__traffic="ground", radio__range_m=600, radio__rate_bps=1000)
    stations = (
        Station(0, Pose(1500, 0, 100)),
        Station(1, Pose(1000, 0, 100)),
        Station(2, Pose(500, 0, 100), True),
    )
    links = planned_links(Plan(scenario, stations, launch_point=(0, 0, 0)))
    assert {link.ends: link.rate_bps for link in links} == {(0, 1): 1000, (1, 2): 2000, (2, None): 2000}
    assert links[-1].path == ((500, 0, 100), (0, 0, 3))


def test_a_toured_station_sends_its_own_stream_and_relays_nothing():
    plan = tour_plan()
    links = planned_links(plan)
    for station in range(5):
        (link,) = (link for link in links if station in link.ends)
        assert link.rate_bps == pytest.approx(plan.scenario.radio.rate_bps)
        assert set(link.ends) - {station} <= {5, 6, None}
    assert any(link.ends == (3, 6) for link in links), "the ridge hides it from the ground station"
