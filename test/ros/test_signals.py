import signal
import subprocess
import sys

import pytest

from drone_fleet_planner.ros import signals
from drone_fleet_planner.ros.signals import ORPHANED, StopSignals


@pytest.fixture
def handlers(monkeypatch):
    """Whatever is installed, with the test run's own handlers left alone."""
    installed = {}
    monkeypatch.setattr(signal, "signal", installed.__setitem__)
    monkeypatch.setattr(signal, "getsignal", installed.get)
    return installed


@pytest.mark.parametrize(
    ("sent", "stop", "leave"),
    [
        ([(1, signal.SIGINT)], True, False),
        ([(1, signal.SIGINT), (1.05, signal.SIGINT)], True, False),
        ([(1, signal.SIGINT), (2, signal.SIGINT)], True, True),
        ([(1, signal.SIGINT), (40, signal.SIGTERM), (80, signal.SIGTERM), (90, signal.SIGHUP)], True, False),
        ([(1, signal.SIGTERM), (9, signal.SIGINT)], True, False),
        ([(1, ORPHANED)], False, False),
    ],
)
def test_only_a_second_ctrl_c_leaves(sent, stop, leave, handlers, monkeypatch):
    noted = StopSignals(lambda: None)
    for time_s, number in sent:
        with monkeypatch.context() as patch:
            patch.setattr(signals.time, "monotonic", lambda time_s=time_s: time_s)
            handlers[number](number, None)
    assert (noted.stop, noted.leave, noted.orphaned) == (stop, leave, not stop)


def test_nohup_is_respected(handlers):
    handlers[signal.SIGHUP] = signal.SIG_IGN
    StopSignals(lambda: None)
    assert handlers[signal.SIGHUP] == signal.SIG_IGN


def test_a_process_goes_on_when_its_reader_has_gone():
    program = (
        "import sys; from drone_fleet_planner.ros import signals; signals.forgive_closed_output(); "
        "sys.stdin.read(); print('a', flush=True); print('b' * 99999, file=sys.stderr); sys.exit(7)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as child:
        child.stdout.close()
    assert child.returncode == 7
