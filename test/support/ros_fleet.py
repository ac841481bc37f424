"""Real fleets of processes on a ROS domain of their own. With no ROS, importing this skips the test."""

import argparse
import fcntl
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path

import pytest

from drone_fleet_planner.ros.interfaces import load_interfaces

if find_spec("rclpy") is None and not os.environ.get("DRONE_FLEET_REQUIRE_ROS"):
    pytest.skip('no ROS 2: source one, or `pip install ".[ros]"`', allow_module_level=True)
load_interfaces()

import rclpy

import drone_fleet_planner
from drone_fleet_planner import msg
from drone_fleet_planner.ros.conversions.protocol import heartbeat_from_ros, ledger_from_ros
from drone_fleet_planner.ros.startup.description import add_fleet_arguments, fleet_processes
from drone_fleet_planner.ros.startup.discovery import RANGE, network_environment
from drone_fleet_planner.ros.startup.supervisor import process_command, supervised
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.runtime import Executor

# Only a failing test waits this long.
PATIENCE_S = 300
# Longer than the monitor waits for a drone before it answers.
ASK_AGAIN_S = 10
# Higher domains use ports that Linux hands out to other programs.
DOMAINS = range(60, 100)
STARTED_BY = "DRONE_FLEET_TEST_PID"
LINE = [(0, 0, 500), (400, 0, 500), (800, 50, 520), (1200, 0, 500), (1600, 0, 500)]
"""Five stations in a row, so that the middle ones relay and tire first."""


def stations_file(folder, points=LINE):
    path = folder / "stations.csv"
    path.write_text("x,y,z\n" + "".join(f"{x},{y},{z}\n" for x, y, z in points))
    return path


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


@contextmanager
def own_domain():
    """A domain id that no other test on this machine has."""
    for domain in DOMAINS:
        lock = os.open(
            Path(tempfile.gettempdir()) / f"drone-fleet-{os.getuid()}-{domain}.lock", os.O_CREAT, 0o600
        )
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(lock)
            continue
        try:
            yield domain
        finally:
            os.close(lock)
        return
    pytest.fail("every ROS domain for tests is taken")


def environment_for(domain):
    """The tests' own copy of the package, on the loopback, with messages checked field by field."""
    path = [str(Path(drone_fleet_planner.__file__).parents[1]), os.environ.get("PYTHONPATH")]
    return {
        **os.environ,
        RANGE: "LOCALHOST",
        "PYTHONPATH": os.pathsep.join(filter(None, path)),
        "ROS_DOMAIN_ID": str(domain),
        "ROS_PYTHON_CHECK_FIELDS": "1",
        STARTED_BY: str(os.getpid()),
    }


def processes_in(domain):
    """The ids of the processes that this one started on a domain, whoever is now their parent.

    Tests end these, so somebody else's nodes on the same domain must never be among them.
    """
    marks, found = {f"ROS_DOMAIN_ID={domain}".encode(), f"{STARTED_BY}={os.getpid()}".encode()}, []
    for file in Path("/proc").glob("[0-9]*/environ"):
        try:
            if marks <= set(file.read_bytes().split(b"\0")):
                found.append(int(file.parent.name))
        except OSError:
            continue
    return found


@contextmanager
def running(command, log, environment, **options):
    """One program, with its output in a file."""
    with supervised() as children, log.open("w") as output:
        children.start(
            "it", list(map(str, command)), env=environment, stdout=output, stderr=output, **options
        )
        yield children.running["it"]


def isolated(script, folder):
    """Run a script with mounts and a loopback of its own, and return its output. It is given the folder."""
    unshare = ["unshare", "--map-root-user", "--mount", "--net"]
    # Fast DDS would also reach other tests' fleets through shared memory.
    prepare = "ip link set lo up && mount -t tmpfs shm /dev/shm"
    if not shutil.which("unshare") or subprocess.run([*unshare, "sh", "-c", prepare]).returncode:
        pytest.skip("namespaces need unshare, ip (iproute2) and the right to make them")
    environment = environment_for(DOMAINS[0])
    environment["PYTHONPATH"] += os.pathsep + str(Path(__file__).parents[1])
    command = [*unshare, "sh", "-c", f'{prepare} && exec "$@"', "sh", sys.executable, script, folder]
    with running(command, folder / "story.log", environment) as story:
        status = story.wait(2 * PATIENCE_S)
    print(output := (folder / "story.log").read_text())
    assert status == 0
    return output


def run_command(*words):
    return [sys.executable, "-m", "drone_fleet_planner", "run", *words]


def typed(domain, *words):
    """The exit status and the output of one command."""
    command = [sys.executable, "-m", "drone_fleet_planner", *map(str, words)]
    done = subprocess.run(
        command, env=environment_for(domain), capture_output=True, text=True, timeout=PATIENCE_S
    )
    output = done.stdout + done.stderr
    print(f"$ drone-fleet {' '.join(command[3:])}\n{output}")
    assert "Traceback" not in output
    return done.returncode, output


class Observer:
    """A user's node. It checks in with the clock, so that time passes only inside `run_until`.

    One that is `plain` has ROS's own settings, which reach every network: use it only under `isolated`.
    """

    def __init__(self, domain, holds_clock=True, network=False, namespace="", plain=False):
        self._namespace = namespace
        self.heard = defaultdict(list)
        self.reports, self.history, self.ledger, self.time_s = {}, [], None, -1.0
        self._reached_s, self._until, self._holds_clock = msg.CheckIn.NOT_STARTED, None, holds_clock
        self.is_mute = False
        """While set, it does not check in, as if it had stalled."""
        self._context = rclpy.Context()
        with pytest.MonkeyPatch.context() as patch:
            for name, value in ({RANGE: "SUBNET"} if plain else network_environment(network)).items():
                patch.setenv(name, value)
            rclpy.init(
                args=["", "--ros-args", "--disable-external-lib-logs"],
                context=self._context,
                domain_id=domain,
            )
            # Fast DDS reads its profile only when the first node is made.
            self.node = rclpy.create_node("observer", context=self._context)
        self.listen(names.PLAN)
        self.placed(names.HEARTBEATS).subscribe(self.node, self._on_heartbeat)
        self.placed(names.LEDGER).subscribe(self.node, self._on_ledger)
        self.placed(names.TIME).subscribe(self.node, self._on_time)
        self._check_ins = self.placed(names.CHECK_INS).publisher(self.node) if holds_clock else None
        self.node.create_timer(0.05, self._check_in)
        self._executor, self._closing = Executor(context=self._context), False
        self._executor.add_node(self.node)
        self._thread = threading.Thread(target=self._spin)
        self._thread.start()

    @property
    def mission_id(self):
        return wait_for(lambda: self.heard[names.PLAN.name], "the plan")[0].mission_id

    @property
    def coordinator(self):
        """The drone in office in the latest term, or None."""
        latest = max(
            self.reports.copy().values(), key=lambda report: (report.term, report.role), default=None
        )
        return latest.sender if latest and latest.role == msg.Heartbeat.ROLE_COORDINATOR else None

    def placed(self, endpoint):
        """The topic or service in the fleet's namespace, which is not this process's."""
        is_shared = getattr(endpoint, "is_shared", False)
        return endpoint if is_shared else endpoint._replace(name=self._namespace + endpoint.name)

    def listen(self, topic):
        """The list into which the topic's messages will come."""
        if topic.name not in self.heard:
            self.placed(topic).subscribe(self.node, self.heard[topic.name].append)
        return self.heard[topic.name]

    def publisher(self, topic, readers=1):
        publisher = self.placed(topic).publisher(self.node)
        wait_for(lambda: publisher.get_subscription_count() >= readers, f"a reader of {topic.name}")
        return publisher

    def call(self, service, client=None, **fields):
        """A server drops its answer to a client that it has not yet discovered, so this asks again."""
        client = client or self.placed(service).client(self.node)
        wait_for(client.service_is_ready, service.name)
        futures, due_s = [], -math.inf

        def answered():
            nonlocal due_s
            done = [future for future in futures if future.done()]
            if not done and time.monotonic() > due_s:
                due_s = time.monotonic() + ASK_AGAIN_S
                futures.append(client.call_async(service.kind.Request(**fields)))
            return done

        return wait_for(answered, f"the answer of {service.name}")[0].result()

    def ask(self, service, client=None, **fields):
        """The outcome of an operator's request, which is made again for as long as the fleet is busy."""

        def decided():
            outcome = self.call(service, client, **fields).outcome
            if outcome.code in (msg.Outcome.ACCEPTED, msg.Outcome.REFUSED):
                return outcome
            if self._holds_clock:
                self.run_for(1)

        return wait_for(decided, f"a yes or no from {service.name}")

    def run_until(self, condition, what="the fleet"):
        """Let the clock run, and stop it at the first step at which the condition holds."""
        self._until = condition
        wait_for(lambda: self._until is None, what)

    def run_for(self, duration_s):
        end_s = self.time_s + duration_s
        self.run_until(lambda: self.time_s >= end_s, f"{duration_s} s to pass")

    def let_go(self):
        self._until = lambda: False

    def leave_the_lockstep(self):
        self._holds_clock = False
        self._executor.create_task(self.node.destroy_publisher, self._check_ins)

    def close(self):
        self._closing = True
        self._thread.join()
        self._executor.shutdown()
        # An action client would outlive its node, and be seen by the next test on this domain.
        for waitable in list(self.node.waitables):
            waitable.destroy()
        self.node.destroy_node()
        self._context.shutdown()

    def _spin(self):
        while not self._closing:
            self._executor.spin_once(timeout_sec=0.1)

    def _on_heartbeat(self, message):
        if message.sender in range(100) and message.phase <= msg.Heartbeat.PHASE_FAULT and message.sequence:
            self.reports[message.sender] = heartbeat_from_ros(message)
            self.history.append(self.reports[message.sender])

    def _on_ledger(self, message):
        ledger = ledger_from_ros(message)
        if self.ledger is None or ledger.version > self.ledger.version:
            self.ledger = ledger

    def _on_time(self, message):
        self.time_s = message.time_s
        self._check_in()

    def _check_in(self):
        if self._until is not None:
            if self._until():
                self._until = None
            else:
                self._reached_s = self.time_s
        if self._holds_clock and not self.is_mute and (plans := self.heard[names.PLAN.name]):
            check_in = msg.CheckIn(mission_id=plans[0].mission_id, process="test", listeners=1000)
            check_in.reached_s = self._reached_s
            self._check_ins.publish(check_in)


class Fleet:
    """The processes of `drone-fleet run`, each of which a test can kill and start again."""

    def __init__(self, stack, folder, words, absent, domain, plain):
        parser = argparse.ArgumentParser()
        add_fleet_arguments(parser)
        self.out, self._folder = folder / "out", folder
        words = ["--speed", "1000", "--start-wait", PATIENCE_S, "--out", self.out, *words]
        self.processes = {p.name: p for p in fleet_processes(parser.parse_args(list(map(str, words))))}
        self.domain = domain or stack.enter_context(own_domain())
        self.observer = Observer(self.domain, namespace=self.processes["planner"].namespace, plain=plain)
        stack.callback(self.observer.close)
        stack.callback(lambda: print(self.log()))
        self.children = stack.enter_context(supervised())
        for name in self.processes.keys() - set(absent):
            self.start(name)

    def start(self, name):
        process = self.processes[name]
        command = process_command(process.role, [*process.ros_arguments, "--disable-external-lib-logs"])
        with (self._folder / "fleet.log").open("a") as log:
            self.children.start(
                name,
                command,
                env=environment_for(self.domain) | process.environment,
                stdout=log,
                stderr=subprocess.STDOUT,
            )

    def kill(self, name):
        child = self.children.running.pop(name)
        child.send_signal(signal.SIGKILL)
        child.wait()

    def finish(self):
        """Let the mission run to its end, and return the monitor's exit status."""
        self.observer.let_go()
        return self.children.running["monitor"].wait(PATIENCE_S)

    def log(self):
        return (self._folder / "fleet.log").read_text()


@contextmanager
def flying(folder, *words, absent=(), domain=None, plain=False):
    with ExitStack() as stack:
        yield Fleet(stack, folder, words, absent, domain, plain)


def shared_stations(history):
    """The moments at which two drones' latest heartbeats named the same station."""
    held, moments = {}, []
    for report in sorted(
        history, key=lambda report: (report.time_s, report.station.id >= 0, report.sequence)
    ):
        held[report.sender] = report.station.id
        if report.station.id >= 0 and list(held.values()).count(report.station.id) > 1:
            moments.append(report.time_s)
    return moments
