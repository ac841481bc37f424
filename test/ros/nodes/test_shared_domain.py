"""Two fleets in one domain, one of which loses its monitor, each held against its own run alone."""

from contextlib import ExitStack

import pytest
from support.ros_fleet import LINE, flying, stations_file, typed, wait_for  # isort: split

from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.ros.nodes.journal import JOURNAL
from drone_fleet_planner.ros.transport import names

pytestmark = pytest.mark.slow

FLEETS = {"north": (LINE[:3], 498e3), "team/south": (LINE[:4], 2e5)}
DURATION_S, BEAT_S = 60, 2


def start(folder, name, *words, **options):
    points, rate_bps = FLEETS[name]
    (folder := folder / name).mkdir(parents=True)
    settings = ("--set", f"radio.rate_bps={rate_bps}", "--set", f"mission.duration_s={DURATION_S}")
    source = ("--stations", stations_file(folder, points), "--switching", "off", "--processes", "1")
    return flying(folder, *source, *settings, *words, **options)


def check_the_names(north, south):
    seen = north.observer
    topics = {name for name, _ in seen.node.get_topic_names_and_types()}
    outside = {name for name in topics if not name.startswith(("/north/", "/team/south/"))}
    assert outside == {"/tf", "/tf_static", "/diagnostics", "/rosout", "/parameter_events"}
    nodes = [node for node in seen.node.get_node_names_and_namespaces() if node[0] != "observer"]
    assert len(set(nodes)) == len(nodes) and ("drone", "/team/south/drone_3") in nodes
    arrays = seen.listen(names.DIAGNOSTICS)
    expected = {"north/drone_2", "team/south/drone_3"}
    wait_for(lambda: expected <= {e.hardware_id for a in arrays for e in a.status}, "the diagnostics")
    fixed, moving = seen.listen(names.TF_STATIC), seen.listen(names.TF)

    def roots():
        parents = {t.child_frame_id: t.header.frame_id for m in fixed + moving for t in m.transforms}
        return set(parents.values()) - set(parents)

    wait_for(lambda: roots() == {"north/map", "team/south/map"}, "every frame to lead to its own map")

    # With the clocks held no heartbeat comes, so each command waits its time out and says what it has found.
    def shows_the_south():
        status, output = typed(north.domain, "status", "--namespace", "team/south", "--wait", 2)
        assert seen.mission_id not in output
        return status == 0 and south.observer.mission_id in output

    def names_both():
        status, output = typed(north.domain, "recall", "--wait", 2)
        assert status == 1
        return "--namespace north, or --namespace team/south" in output

    wait_for(shows_the_south, "the status of one fleet")
    wait_for(names_both, "a recall with no namespace to name both")


def restart_the_monitor(fleet):
    """It is killed in the middle of a write, and misses the mission from 20 s to 40 s."""
    seen, record = fleet.observer, fleet.out / "mission.json"
    wait_for(lambda: record.exists() and load_mission(record).lifetime_s > 15, "the record")
    fleet.kill("monitor")
    with (fleet.out / JOURNAL).open("ab") as journal:
        journal.write(b"\x90\0\0\0\4 half of an entry")
    seen.run_until(lambda: seen.time_s >= 40)
    status = seen.listen(names.STATUS)
    fleet.start("monitor")
    wait_for(lambda: status and status[-1].time_s >= 40, "the new monitor")
    seen.run_for(6)
    wait_for(lambda: load_mission(record).lifetime_s > 40, "the record to go on")
    wait_for(lambda: status[-1].time_s >= seen.time_s, "the status")
    assert not status[-1].finished and not status[-1].lost


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """Each fleet's record with no namespace, on a domain of its own."""
    folder = tmp_path_factory.mktemp("alone")
    with ExitStack() as stack:
        fleets = {name: stack.enter_context(start(folder, name)) for name in FLEETS}
        assert [fleet.finish() for fleet in fleets.values()] == [0, 0]
    return {name: load_mission(fleet.out) for name, fleet in fleets.items()}


@pytest.fixture(scope="module")
def together(tmp_path_factory):
    folder = tmp_path_factory.mktemp("together")
    with (
        start(folder, "north", "--namespace", "north", "--use-sim-time") as north,
        start(folder, "team/south", "--namespace", "team/south", domain=north.domain) as south,
    ):
        north.observer.listen(names.TF)
        for seen, time_s in ((north.observer, 20), (south.observer, 30)):
            seen.run_until(lambda seen=seen, time_s=time_s: seen.time_s >= time_s)
        clocks = [fleet.observer.listen(names.CLOCK) for fleet in (north, south)]
        wait_for(lambda: [heard and heard[-1].clock.sec for heard in clocks] == [20, 30], "a /clock for each")
        check_the_names(north, south)
        south.observer.let_go()
        restart_the_monitor(north)
        assert north.finish() == south.finish() == 0
    return {"north": load_mission(north.out), "team/south": load_mission(south.out)}


def figures(mission):
    energies_j = [joules for drone in mission.drones for joules in (drone.flight_j, drone.radio_j)]
    return [mission.lifetime_s, mission.covered_s, mission.dropped_bits, *energies_j]


@pytest.mark.parametrize("name", FLEETS)
def test_each_fleet_flies_as_it_does_alone(name, alone, together):
    assert figures(together[name]) == pytest.approx(figures(alone[name]), rel=0.002)
    # The count may take in the heartbeat after the end.
    sent_bps = len(FLEETS[name][0]) * FLEETS[name][1]
    for mission in (alone[name], together[name]):
        assert mission.delivered_bits / sent_bps == pytest.approx(DURATION_S, abs=1.1 * BEAT_S)


def test_the_restarted_monitor_writes_a_whole_record_and_says_what_it_missed(alone, together):
    mission = together["north"]
    assert [e.text for e in mission.events if e.kind != "monitor"] == [e.text for e in alone["north"].events]
    assert all(d.track.time_s[0] < BEAT_S and d.track.time_s[-1] == DURATION_S for d in mission.drones)
    (warning,) = mission.warnings
    assert "No monitor was listening from 20 s to 40 s" in warning
