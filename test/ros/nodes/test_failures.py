"""Processes that are killed, or never come."""

from dataclasses import replace

import pytest
from support.ros_fleet import flying, shared_stations, stations_file, wait_for  # isort: split

from drone_fleet_planner import msg
from drone_fleet_planner.fleet.protocol.ledger import SwapStage
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.ros.transport import names

pytestmark = pytest.mark.slow

STEADY = ("--set", "radio.rate_bps=1e4", "--switching", "off")


def test_the_fleet_recovers_from_its_coordinator_being_killed_in_mid_swap(tmp_path):
    with flying(tmp_path, "--stations", stations_file(tmp_path), *STEADY, "--processes", "5") as fleet:
        seen, status = fleet.observer, fleet.observer.listen(names.STATUS)
        # The drones may find each other before the observer has found them all.
        wait_for(lambda: seen.node.count_publishers(names.HEARTBEATS.name) == 5, "every drone's process")
        seen.run_until(lambda: len(seen.reports) == 5, "every drone's heartbeat")
        seen.run_until(lambda: seen.time_s > 10 and status and status[-1].coordinator == seen.coordinator)
        victim = seen.coordinator
        others = [drone for drone in range(5) if drone != victim]
        pair = (others[0], others[-1])
        assert seen.ask(names.FLEET_REQUEST_SWAP, first=pair[0], second=pair[1]).code == msg.Outcome.ACCEPTED
        seen.run_until(lambda: all(seen.reports[drone].phase == Phase.FLYING for drone in pair))
        seen.run_for(6)
        assert (seen.coordinator, seen.ledger.swaps[0].stage) == (victim, SwapStage.CROSSING)

        fleet.kill(f"drones_{victim}")
        killed_s, last = seen.time_s, seen.reports[victim]
        seen.run_until(lambda: seen.coordinator in others, "a new coordinator")
        assert seen.time_s - killed_s < 8 * 2.0, "within a few heartbeats"
        seen.run_until(lambda: not seen.ledger.swaps[0].under_way, "the swap to end")
        seen.run_for(2)
        assert seen.ledger.swaps[0].stage == SwapStage.COMPLETED
        assert [seen.reports[drone].station.id for drone in pair] == list(pair[::-1])
        wait_for(lambda: status[-1].time_s >= seen.time_s, "the status")
        assert status[-1].swaps_completed == 1 and list(status[-1].lost) == [victim]
        assert status[-1].coverage_share == pytest.approx(0.8)

        fleet.start(f"drones_{victim}")
        check_ins = seen.listen(names.CHECK_INS)
        wait_for(lambda: any(check_in.process == f"radio_{victim}" for check_in in check_ins), "the restart")
        seen.run_until(lambda: not seen.ledger.lost and not status[-1].lost, "the drone to be taken back")
        seen.run_for(4)
        back = seen.reports[victim]
        assert (back.phase, back.position, back.station.planned) == (
            Phase.HOLDING,
            last.position,
            last.station.id,
        )
        assert back.energy_j == pytest.approx(
            last.energy_j - last.power_w * (back.time_s - last.time_s), rel=0.01
        )

        assert seen.ask(names.FLEET_RECALL, all=True).code == msg.Outcome.ACCEPTED
        assert fleet.finish() == 0
        assert shared_stations(seen.history) == []
    mission = load_mission(fleet.out)
    assert [swap.outcome for swap in mission.swaps] == ["completed"]
    assert [e.kind for e in mission.events if e.kind in ("lost", "rejoined")] == ["lost", "rejoined"]


def test_an_absent_drone_is_named_and_the_rest_land_with_no_planner_and_a_new_monitor(tmp_path):
    stations = stations_file(tmp_path, [(0, 0, 100), (150, 0, 100), (0, 150, 100)])
    pads = (
        "--set",
        "launch.from_ground=true",
        "--set",
        "battery.reserve_share=0.2",
        "--set",
        "battery.capacity_j=5000",
    )
    words = ("--stations", stations, *STEADY, *pads, "--processes", "3", "--start-wait", "3")
    with flying(tmp_path, *words, absent=["drones_2"]) as fleet:
        seen = fleet.observer
        holding = [Phase.HOLDING] * 2
        check_ins = seen.listen(names.CHECK_INS)
        wait_for(lambda: {"monitor", "radio_0", "radio_1"} <= {c.process for c in check_ins}, "the others")
        seen.run_until(lambda: [report.phase for report in seen.reports.values()] == holding)
        assert any(
            "Starting without drone" in line and "2" in line.split("without")[1]
            for line in fleet.log().splitlines()
        )

        wait_for((fleet.out / "mission.json").exists, "the record")
        status = seen.listen(names.STATUS)
        wait_for(lambda: status and status[-1].time_s >= seen.time_s, "the monitor to hear of the launches")
        fleet.kill("planner")
        fleet.kill("monitor")
        clock, killed_s = seen.listen(names.CLOCK), seen.time_s
        wait_for(lambda: clock and clock[-1].clock.sec > killed_s + 2, "the drones to keep /clock going")
        assert load_mission(fleet.out).drones, "the record was written as the mission went"

        # As by `ros2 run`: it is told neither the mission nor the plan.
        monitor = fleet.processes["monitor"]
        fleet.processes["monitor"] = replace(monitor, parameters=replace(monitor.parameters, mission_id=""))
        fleet.start("monitor")
        wait_for(lambda: all(r.phase == Phase.GROUNDED for r in seen.reports.values()), "the landings")
        assert fleet.finish() == 0
    stamps = [(tick.clock.sec, tick.clock.nanosec) for tick in clock]
    assert stamps == sorted(stamps)
    mission = load_mission(fleet.out)
    assert [drone.landed for drone in mission.drones] == [True, True, False]
    assert sorted(event.drone for event in mission.events if event.kind == "launch") == [0, 1]
    assert all(1000 <= report.energy_j < 1500 for report in seen.reports.values())
