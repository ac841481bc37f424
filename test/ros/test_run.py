"""`drone-fleet run`, as a user types it."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from support.ros_fleet import (
    PATIENCE_S,
    environment_for,
    own_domain,
    processes_in,
    run_command,
    running,
    stations_file,
    wait_for,
)
from support.tile_server import land, serving, tile_bytes, tile_path

from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.records.plan_file import load_plan
from drone_fleet_planner.ros.startup.discovery import network_environment
from drone_fleet_planner.simulation.run import simulate

pytestmark = pytest.mark.slow

CHECKOUT = Path(__file__).parents[2]
RATE = ("--set", "radio.rate_bps=498e3")


@pytest.fixture
def domain():
    with own_domain() as domain:
        before = processes_in(domain)
        yield domain
        wait_for(lambda: set(processes_in(domain)) <= set(before), "every process to end")


def run(folder, domain, *words, **environment):
    out = () if "--out" in words else ("--out", "out")
    command = run_command(*out, "--speed", "1000", "--start-wait", PATIENCE_S, *words)
    with running(command, folder / "log", {**environment_for(domain), **environment}, cwd=folder) as process:
        status = process.wait(PATIENCE_S)
    output = (folder / "log").read_text()
    print(output)
    assert "Traceback" not in output
    return status, output


def udp_addresses(pids):
    """Where the processes' UDP sockets are bound."""
    owned = set()
    for pid in pids:
        for link in Path(f"/proc/{pid}/fd").iterdir():
            with suppress(FileNotFoundError):
                owned.add(os.readlink(link))
    rows = [line.split() for line in Path("/proc/net/udp").read_text().splitlines()[1:]]
    return {
        socket.inet_ntoa(bytes.fromhex(row[1][:8])[::-1]) for row in rows if f"socket:[{row[9]}]" in owned
    }


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Where pip has installed a wheel whose sources are gone."""
    folder = tmp_path_factory.mktemp("wheel")
    source, prefix = folder / "source", folder / "my prefix"
    shutil.copytree(
        CHECKOUT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "install", "log", "out")
    )
    build = "from setuptools import build_meta; build_meta.build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, stdout=subprocess.DEVNULL)
    shutil.rmtree(source)
    # Without --ignore-installed, pip would first remove the copy that is being tested.
    options = ["--quiet", "--no-deps", "--no-index", "--no-compile", "--ignore-installed", "--prefix", prefix]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, *folder.glob("*.whl")], check=True)
    # Debian's Python, outside a virtual environment, installs one level down.
    return next(prefix.glob("**/share")).parent


def site_of(prefix):
    return next(prefix.glob("**/drone_fleet_planner/__init__.py")).parents[1]


def test_the_wheel_has_every_file_of_the_package(prefix):
    files = [file for file in CHECKOUT.glob("drone_fleet_planner/**/*.*") if "__pycache__" not in file.parts]
    site = site_of(prefix)
    assert files and [file for file in files if not (site / file.relative_to(CHECKOUT)).exists()] == []


def test_pip_registers_the_package_in_the_ament_index(prefix, monkeypatch):
    from ament_index_python import get_package_share_directory

    monkeypatch.setenv("AMENT_PREFIX_PATH", str(prefix))
    share = Path(get_package_share_directory("drone_fleet_planner"))
    for pattern in ("package.xml", "launch/*.py", "config/*", "msg/*", "srv/*", "action/*"):
        assert {file.name for file in share.glob(pattern)} == {file.name for file in CHECKOUT.glob(pattern)}
    # This is where launch_ros looks for a node's executable.
    for executable in ("fleet_process", "planner", "drone", "monitor"):
        assert os.access(prefix / "lib" / "drone_fleet_planner" / executable, os.X_OK)


def test_it_agrees_with_simulate_from_a_wheel_outside_the_checkout(tmp_path, domain, prefix):
    path = os.pathsep.join([str(site_of(prefix)), environment_for(domain)["PYTHONPATH"]])
    stations = stations_file(tmp_path).rename(tmp_path / "1 of: 'é' #2.csv")
    words = (
        "--stations",
        stations.name,
        *RATE,
        "--routing",
        "min-energy",
        "--switching",
        "off",
        "--out",
        "007",
    )
    status, output = run(tmp_path, domain, *words, PYTHONPATH=path)

    assert status == 0
    assert all(f"\n{row} " in output for row in ("Drones", "Lifetime", "Swaps"))
    flown, simulated = load_mission(tmp_path / "007"), simulate(load_plan(tmp_path / "007"))
    assert flown.lifetime_s == pytest.approx(simulated.lifetime_s, rel=0.005)
    assert flown.delivered_bits == pytest.approx(5 * 498e3 * flown.lifetime_s, rel=0.02)
    assert [d.radio_j for d in flown.drones] == pytest.approx([d.radio_j for d in simulated.drones], rel=0.01)
    assert (tmp_path / "007" / "report.html").stat().st_size > 10_000


def test_the_papers_mountain_fleet_lasts_the_reference_time(tmp_path, domain, reference_data):
    stations = reference_data / "stations" / "mountain.csv"
    assert run(tmp_path, domain, "--stations", stations, *RATE, "--switching", "off")[0] == 0
    assert load_mission(tmp_path / "out").lifetime_s == pytest.approx(363.6, rel=0.02)


def test_algorithm_5_swaps_and_hands_over_across_processes(tmp_path, domain):
    words = ("--stations", stations_file(tmp_path), "--set", "radio.rate_bps=2e6", "--processes", "3")
    assert run(tmp_path, domain, *words, "--routing", "min-energy", "--switching", "paper")[0] == 0
    mission = load_mission(tmp_path / "out")
    swap = mission.swaps[0]
    assert swap.outcome == "completed"
    assert swap.end_s - swap.time_s > 10, "it is flown"
    for drone, station in zip(swap.drones, swap.stations[::-1], strict=True):
        assert station in mission.drones[drone].track.station
    leaders = [
        event.drone for event in mission.events if event.kind == "coordinator" and event.time_s > swap.time_s
    ]
    assert leaders, "the coordinator hands over after its swap"
    assert not any(event.kind in ("lost", "missing") for event in mission.events)


def test_instant_swaps_gain_as_much_as_in_simulate(tmp_path, domain):
    words = ("--stations", stations_file(tmp_path), "--routing", "min-energy", "--instant-swaps")
    assert run(tmp_path, domain, *words)[0] == 0
    flown, simulated = load_mission(tmp_path / "out"), simulate(load_plan(tmp_path / "out"))
    assert flown.swaps
    assert flown.lifetime_s == pytest.approx(simulated.lifetime_s, rel=0.02)


def test_bad_input_ends_every_process_with_one_message(tmp_path, domain):
    status, output = run(tmp_path, domain, "--terrain", "nowhere.tif")
    assert status == 2
    assert output.count("drone-fleet:") == 1 and "nowhere.tif" in output


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=lambda how: how.name)
def test_a_stopped_run_leaves_its_record_and_no_process(tmp_path, domain, how):
    words = ("--switching", "off", "--speed", "2", "--start-wait", PATIENCE_S, "--out", "out")
    command = run_command("--stations", stations_file(tmp_path), *RATE, *words)
    record = tmp_path / "out" / "mission.json"
    with running(command, tmp_path / "log", environment_for(domain), cwd=tmp_path) as process:
        wait_for(lambda: record.exists() and load_mission(record).lifetime_s > 2, "the record")
        started = processes_in(domain)
        addresses = udp_addresses(started)
        process.send_signal(how)
        status = process.wait(PATIENCE_S)
    assert len(started) >= 5
    if "SYSTEM_DEFAULT" in network_environment(False).values():
        assert addresses == {"127.0.0.1"}
    if how == signal.SIGINT:
        assert status == 130
        assert not set(started) & set(processes_in(domain))
    wait_for(lambda: not set(started) & set(processes_in(domain)), "the orphans to end")
    assert "stopped" in load_mission(record).end_reason
    assert "Traceback" not in (tmp_path / "log").read_text()


def test_it_downloads_the_terrain_and_credits_it_in_the_report(tmp_path, domain):
    (tmp_path / "one.csv").write_text(f"x,y,z\n100,100,{land(36.6, -84.5) + 100:.0f}\n")
    with serving({tile_path(36, -85): tile_bytes(36, -85)}) as server:
        site = {"terrain.mirror": server.address, "terrain.cache": "kept", "area.centre": "36.6,-84.5"}
        settings = [
            f"--set={key}={value}"
            for key, value in {**site, "area.size_m": 200, "coverage.goal": 0.5}.items()
        ]
        words = ("--stations", "one.csv", "--terrain", "copernicus", "--profile", "paper", "--hours", "0.005")
        assert run(tmp_path, domain, *words, *settings)[0] == 0
    assert "Copernicus WorldDEM-30" in (tmp_path / "out" / "report.html").read_text("utf-8")
