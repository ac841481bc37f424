from dataclasses import replace

import numpy as np
import pytest
from support.faulty_simulation import FaultySimulation
from support.fleets import ask_for_swap, holding, pilot_state, wait_for
from support.jammed_camera import free_camera, jam_camera
from support.sweeping_fleets import FROM_PADS, all_round, share_at, sweeping_plan

from benchmarks.reference.tracks import recomputed
from drone_fleet_planner.base.geometry import View
from drone_fleet_planner.coverage.scatter import scatter
from drone_fleet_planner.coverage.share import CoverageMeter
from drone_fleet_planner.fleet.coordinator import layout
from drone_fleet_planner.fleet.onboard.saved_state import StateStore
from drone_fleet_planner.fleet.protocol.messages import Heartbeat
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.validation import is_sound
from drone_fleet_planner.fleet.recording.recorder import Recorder
from drone_fleet_planner.records.mission_file import load_mission, save_mission
from drone_fleet_planner.simulation.run import simulate
from drone_fleet_planner.simulation.sizing import size_fleet

CYCLE_S, REVISIT_S = 30, 40
RELIEF = {
    **FROM_PADS,
    "relief__spares": 3,
    "relief__batteries": 12,
    "relief__battery_change_s": 20,
    "battery__capacity_j": 20_000,
    "mission__duration_s": 1200,
}


def seen(plan):
    """What a mission counts. It applies no margins, so this is more than is proved."""
    return CoverageMeter(plan.ground, plan.scenario).share(plan.view_poses)


def started(plan, until_s=100):
    simulation = FaultySimulation(MissionContext(plan), 0)
    simulation.advance(until_s=until_s)
    return simulation


def assert_agrees_with_its_tracks(plan, mission):
    x, y = scatter(plan.ground.area, 2500, seed=1)
    times_s = np.arange(0.37, mission.lifetime_s, 1.7)
    shares, longest_s = recomputed(plan, mission, x, y, times_s, REVISIT_S)
    assert share_at(mission, times_s) == pytest.approx(shares, abs=0.015)
    assert mission.covered_s == pytest.approx(shares.mean() * mission.lifetime_s, rel=0.015)
    assert mission.longest_wait_s == pytest.approx(longest_s, abs=0.01)


@pytest.mark.parametrize("revisit_s", [CYCLE_S, REVISIT_S])
def test_an_undisturbed_sweep_keeps_all_its_ground_fresh(revisit_s, tmp_path):
    plan = sweeping_plan(coverage__revisit_s=revisit_s)
    simulation = started(plan, 35)
    for time_s in np.arange(36, 200, 0.7):
        simulation.advance(until_s=time_s)
        assert simulation.recorder.coverage_share() == seen(plan)
    mission = simulation.run(until_s=0)
    assert mission.coverage[0][1] < seen(plan) / 2
    assert mission.coverage[-1] == (pytest.approx(CYCLE_S, abs=3), seen(plan))
    assert mission.longest_wait_s == pytest.approx(CYCLE_S) == plan.revisit_s
    assert load_mission(save_mission(mission, tmp_path)) == mission


def test_a_stare_counts_exactly_while_it_is_held():
    plan = sweeping_plan([(View(heading, -35.0),) for heading in (45.0, 300.0, 200.0)])
    simulation = started(plan)
    ask_for_swap(simulation, 0, 1)
    mission = simulation.run(until_s=300)
    (_, whole), (left_s, rest), *_, (back_s, again) = mission.coverage
    assert whole == again == seen(plan) > rest
    assert left_s == pytest.approx(mission.swaps[0].time_s)
    assert mission.longest_wait_s == pytest.approx(back_s - left_s)
    assert (mission.drones[0].track.heading_deg[-1], mission.drones[0].track.pitch_deg[-1]) == (300, -35)


def test_views_stay_with_their_stations_through_a_swap():
    plan = sweeping_plan()
    simulation = started(plan)
    ask_for_swap(simulation, 0, 1)
    mission = simulation.run(until_s=400)
    assert pilot_state(simulation, 1).station.views == plan.stations[0].views
    assert mission.longest_wait_s > REVISIT_S and mission.coverage[-1][1] == seen(plan)
    assert_agrees_with_its_tracks(plan, mission)


def test_reliefs_make_no_ground_wait_longer_than_a_cycle():
    plan = sweeping_plan(**RELIEF)
    mission = simulate(plan)
    assert sum(event.kind == "relief" for event in mission.events) >= 6
    assert mission.end_reason == "the watch lasted as long as asked" and mission.gap_s == 0
    assert_agrees_with_its_tracks(plan, mission)
    assert mission.longest_wait_s <= CYCLE_S + 0.01


def test_a_relief_that_must_move_onto_its_station_carries_its_round_on():
    plan = sweeping_plan(**RELIEF, coverage__position_margin_m=0)
    mission = simulate(plan)
    assert mission.gap_s == 0
    assert_agrees_with_its_tracks(plan, mission)


def test_size_allows_for_the_round_that_a_relief_must_make():
    sizing = size_fleet(sweeping_plan(**FROM_PADS, battery__capacity_j=30_000), 0.25)
    assert sizing.drones > 3 and sizing.mission.gap_s == 0


def test_survivors_take_the_views_that_recovery_gives_them(monkeypatch):
    def widened(ground, scenario, stations):
        return tuple(replace(station, views=all_round(6, -25.0)) for station in stations)

    monkeypatch.setattr(layout, "_recovered", widened)
    plan = sweeping_plan((all_round(6), all_round(2, -60.0), all_round(2, -60.0)))
    simulation = started(plan)
    simulation.crash(0, None)
    mission = simulation.run(until_s=300)
    assert [pilot_state(simulation, drone).station.views for drone in (1, 2)] == [all_round(6, -25.0)] * 2
    survivors = [pilot_state(simulation, drone).station for drone in (1, 2)]
    assert mission.coverage[-1][1] == simulation.context.share_seen(survivors)
    assert_agrees_with_its_tracks(plan, mission)


def test_a_restarted_node_carries_on_sweeping(tmp_path):
    plan = sweeping_plan()
    simulation = started(plan, 103)
    simulation.crash(0, 1.0)
    StateStore(tmp_path, 0).save(simulation.saved_states[0])
    assert StateStore(tmp_path, 0).load() == simulation.saved_states[0]
    mission = simulation.run(until_s=300)
    assert holding(simulation) == {0: 0, 1: 1, 2: 2} and mission.gap_s == 0
    assert mission.coverage[-1][1] == seen(plan) and mission.longest_wait_s < 2 * CYCLE_S + 5


@pytest.mark.parametrize("drone", [0, 2], ids=["sweep", "stare"])
def test_a_faulty_camera_is_reported_and_its_ground_is_not_counted(drone):
    plan = sweeping_plan()
    simulation = started(plan)
    jam_camera(simulation.vehicles[drone], "the gimbal is jammed", 100)
    simulation.advance(until_s=200)
    others = [view for station in plan.stations if station.id != drone for view in station.view_poses]
    without = simulation.context.meter.share(others)
    assert simulation.recorder.faulty_cameras() == [drone]
    assert simulation.recorder.coverage_share() == without < seen(plan)
    free_camera(simulation.vehicles[drone], plan.stations[drone].views, 200)
    mission = simulation.run(until_s=300)
    assert list(share_at(mission, [99, 150, 199, 250])) == [
        seen(plan),
        without,
        without,
        seen(plan),
    ]
    assert 98 <= mission.longest_wait_s <= 100 + CYCLE_S + 3
    assert [event.drone for event in mission.events if event.kind == "camera"] == [drone, drone]
    assert any("the gimbal is jammed" in warning for warning in mission.warnings)


@pytest.fixture(scope="module")
def heartbeats():
    simulation, heard = FaultySimulation(MissionContext(sweeping_plan()), 0), []
    hear = simulation.recorder.hear
    simulation.recorder.hear = lambda report, now_s: (heard.append(report), hear(report, now_s))
    return simulation.context, simulation.run(until_s=300), heard


def recorded(context, reports):
    recorder = Recorder(context)
    for report in reports:
        recorder.hear(report, report.time_s)
    return recorder.mission(300)


def test_a_few_lost_heartbeats_lose_no_look(heartbeats):
    context, whole, heard = heartbeats
    mission = recorded(context, [report for report in heard if report.time_s % 20 < 1])
    assert (mission.coverage, mission.longest_wait_s) == (whole.coverage, whole.longest_wait_s)


def test_looks_that_were_never_reported_are_not_assumed(heartbeats):
    context, whole, heard = heartbeats
    mission = recorded(context, [r for r in heard if r.sender != 0 or not 100 < r.time_s < 190])
    assert mission.longest_wait_s == pytest.approx(3 * CYCLE_S)
    assert mission.covered_s < whole.covered_s


def test_unsound_views_and_looks_are_refused(heartbeats):
    context, _, heard = heartbeats
    assert all(is_sound(report, 3) for report in heard)
    report: Heartbeat = next(report for report in reversed(heard) if report.sender == 0)
    askew = report.station._replace(views=(View(np.nan, -30), *report.station.views[1:]))
    damaged = [
        report._replace(station=askew),
        report._replace(view=6),
        report._replace(pitch_deg=np.inf),
        report._replace(looked_s=(*report.looked_s, 1.0)),
        report._replace(looked_s=(report.time_s + 1,) * 6),
        replace(context.first_ledger, stations=(askew,)),
    ]
    assert [message for message in damaged if is_sound(message, 3)] == []


def test_a_new_plan_is_swept_and_measured_from_then_on():
    simulation = started(sweeping_plan())
    revised = sweeping_plan((all_round(3, -50.0),) * 3)
    simulation.recorder.adopt_plan(revised, 100)
    for host in simulation.hosts.values():
        host.drone.coordinator.adopt_plan(revised, 1)
    wait_for(simulation, lambda: all(len(pilot_state(simulation, d).station.views) == 3 for d in range(3)))
    mission = simulation.run(until_s=300)
    assert list(share_at(mission, [99, 299])) == [
        seen(simulation.context.plan),
        seen(revised),
    ]


def test_a_relief_whose_path_has_more_corners_than_the_lane_is_launched_earlier():
    slow_corners = {"flight__stop_s": 20, "battery__capacity_j": 60_000, "mission__duration_s": 2000}
    mission = simulate(sweeping_plan(**{**RELIEF, **slow_corners}))
    assert any(event.kind == "relief" for event in mission.events) and mission.gap_s == 0


def test_sweeping_drones_swap_where_it_pays_and_gain_what_was_forecast():
    uneven = {"radio__rate_bps": 4e6, "mission__routing": "min-energy"}
    staying, swapping = (
        simulate(sweeping_plan(**uneven, mission__switching=policy)) for policy in ("off", "optimal")
    )
    assert swapping.swaps
    gain_s = (swapping.covered_s - staying.covered_s) / seen(sweeping_plan())
    assert gain_s == pytest.approx(swapping.swaps[0].predicted_gain_s, rel=0.25)
