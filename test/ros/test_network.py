"""Five drones, each on a host of its own, over links that lose a fifth of all packets."""

import argparse
import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from support import radio_network
from support.ros_fleet import (
    ASK_AGAIN_S,
    PATIENCE_S,
    Observer,
    environment_for,
    run_command,
    running,
    shared_stations,
    wait_for,
)  # isort: split

from support.fleets import plan_at
from support.landscapes import hills
from support.sample_plans import owning_up

from drone_fleet_planner import msg
from drone_fleet_planner.fleet.protocol.ledger import SwapStage
from drone_fleet_planner.fleet.protocol.messages import Phase, Role
from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.records.plan_file import save_plan
from drone_fleet_planner.ros.startup.description import add_drone_arguments, drone_processes
from drone_fleet_planner.ros.startup.discovery import network_environment
from drone_fleet_planner.ros.startup.supervisor import process_command
from drone_fleet_planner.ros.transport import names

pytestmark = pytest.mark.slow

HOSTS = 5
# The namespaces have ports of their own, so any domain is free.
DOMAIN = 59


def test_five_hosts_come_through_packet_loss_and_a_partition(tmp_path):
    if not all(map(shutil.which, ("unshare", "ip", "nft"))):
        pytest.skip("network namespaces need unshare, ip (iproute2) and nft (nftables)")
    if os.geteuid() != 0 or subprocess.run([*radio_network.ISOLATED, "true"]).returncode:
        pytest.skip("network namespaces need root")
    environment = {
        **environment_for(DOMAIN),
        **network_environment(True),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
    }
    environment["PYTHONPATH"] += os.pathsep + str(Path(__file__).parents[1])
    command = [*radio_network.ISOLATED, sys.executable, __file__, tmp_path]
    with running(command, tmp_path / "story.log", environment) as story:
        status = story.wait(3 * PATIENCE_S)
    for log in sorted(tmp_path.glob("*.log")):
        print(f"--- {log.name}\n{log.read_text()}")
    assert status == 0

    mission = load_mission(tmp_path / "ground")
    assert all(drone.landed and not drone.lost for drone in mission.drones)
    assert "completed" in [swap.outcome for swap in mission.swaps]
    assert len({event.drone for event in mission.events if event.kind == "rejoined"}) >= 2


def tell_story(folder, stack):
    """Runs on the ground, inside the namespaces."""
    radio_network.build(HOSTS, loss_percent=20)
    points = [(200 + 100 * index, 300 + 80 * (index % 2), 580) for index in range(HOSTS)]
    settings = {
        "launch__from_ground": True,
        "radio__rate_bps": 1e3,
        "mission__switching": "off",
        # The clock waits for nobody here, so the batteries must outlast a slow machine.
        "battery__capacity_j": 2e6,
    }
    save_plan(owning_up(plan_at(points, hills(1, nodes=31, relief_m=20), **settings)), folder / "plan")

    def start_drone(drone):
        add_drone_arguments(parser := argparse.ArgumentParser())
        words = ["--drone", str(drone), "--network", "--memory", str(folder / f"disk{drone}")]
        (process,) = drone_processes(parser.parse_args(words))
        command = process_command(process.role, [*process.ros_arguments, "--disable-external-lib-logs"])
        return stack.enter_context(
            running([*radio_network.on_host(drone), *command], folder / f"drone{drone}.log", os.environ)
        )

    words = (
        "--network",
        "--processes",
        0,
        "--speed",
        5,
        "--start-wait",
        PATIENCE_S,
        "--out",
        folder / "ground",
    )
    ground = stack.enter_context(
        running(run_command(folder / "plan", *words), folder / "ground.log", os.environ)
    )
    drones = [start_drone(drone) for drone in range(HOSTS)]
    seen = Observer(DOMAIN, holds_clock=False, network=True)
    stack.callback(seen.close)
    # Over a lossy link, a new client's first answer is lost unless it was discovered well before.
    clients = {
        service.name: service.client(seen.node) for service in (names.FLEET_REQUEST_SWAP, names.FLEET_RECALL)
    }

    def settled():
        reports = seen.reports.copy().values()
        roles = sorted(report.role for report in reports)
        return (
            roles == [Role.FOLLOWER] * (HOSTS - 1) + [Role.COORDINATOR]
            and all(r.phase == Phase.HOLDING and r.time_s > seen.time_s - 6 for r in reports)
            and len({(report.term, report.stored) for report in reports}) == 1
            and seen.ledger is not None
            and not seen.ledger.lost
        )

    def has_swapped():
        """Lost heartbeats may depose the coordinator, which drops the request, or may undo the swap."""
        service, before = names.FLEET_REQUEST_SWAP, seen.ledger
        assert seen.ask(service, clients[service.name], first=1, second=2).code == msg.Outcome.ACCEPTED
        wait_for(
            lambda: (
                len(seen.ledger.swaps) > len(before.swaps) or seen.ledger.version.term > before.version.term
            ),
            "the swap to begin",
        )
        wait_for(
            lambda: not any(swap.under_way for swap in seen.ledger.swaps) and settled(), "the swap to end"
        )
        return any(swap.stage == SwapStage.COMPLETED for swap in seen.ledger.swaps)

    wait_for(settled, "the launch")
    wait_for(has_swapped, "the swap")

    old = wait_for(
        lambda: [r for r in seen.reports.copy().values() if r.role == Role.COORDINATOR], "a leader"
    )[0]
    minority = [old.sender, (old.sender + 1) % HOSTS]
    before = seen.reports[minority[1]]
    radio_network.partition(minority, HOSTS)
    drones[minority[1]].send_signal(signal.SIGKILL)
    drones[minority[1]].wait()
    start_drone(minority[1])
    wait_for(lambda: set(minority) <= set(seen.ledger.lost), "the majority to cover for the others")
    assert seen.ledger.version.term > old.term
    wait_for(lambda: "from disk" in (folder / f"drone{minority[1]}.log").read_text(), "the lone restart")

    radio_network.heal(HOSTS)
    wait_for(settled, "one coordinator")
    after = seen.reports[minority[1]]
    assert after.sequence >> 32 > before.sequence >> 32
    assert after.energy_j < before.energy_j - 30 * (after.time_s - before.time_s), "it has hovered all along"

    # The ground's own nodes find the restarted drone in their own time.
    log = folder / "ground.log"
    wait_for(lambda: all(f"Drone {d} is heard again" in log.read_text() for d in minority), "the monitor")
    recall = clients[names.FLEET_RECALL.name]
    wait_for(recall.service_is_ready, "the recall service")

    def is_over():
        """The monitor gives up on a drone that does not answer soon, and says to ask again."""
        recall.call_async(names.FLEET_RECALL.kind.Request(all=True))
        with suppress(subprocess.TimeoutExpired):
            ground.wait(ASK_AGAIN_S)
        return ground.returncode is not None

    wait_for(is_over, "the end")
    assert ground.returncode == 0
    assert shared_stations(seen.history) == []
    assert all(radio_network.packets_lost(host) > 100 for host in range(HOSTS))


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack:
        tell_story(Path(sys.argv[1]), stack)
