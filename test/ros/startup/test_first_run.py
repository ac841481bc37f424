"""What `drone-fleet run` does while it builds the interfaces."""

import subprocess
import sys
from pathlib import Path

import pytest

from drone_fleet_planner.app import warm_up
from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.progress import silent
from drone_fleet_planner.cli import run
from drone_fleet_planner.cli.main import main
from drone_fleet_planner.ros.startup import first_run
from drone_fleet_planner.ros.startup.supervisor import module_command

KERNELS_OF = {
    "search": ["coverage.", "placement."],
    "views": ["placement.views."],
    "flight": ["flight.search", "flight.smoothing", "network.objectives", "energy.annealing"],
}
NAME_THE_USED = """
from numba.core.dispatcher import Dispatcher
for name, module in list(sys.modules.items()):
    kernels = [one for one in vars(module).values() if isinstance(one, Dispatcher)]
    if any(kernel.signatures and kernel.py_func.__module__ == name for kernel in kernels):
        print(name.removeprefix("drone_fleet_planner."))
"""


@pytest.mark.slow
@pytest.mark.parametrize("step", warm_up.STEPS)
def test_each_step_reaches_the_kernels_that_it_is_there_for(step):
    """A run would not say so if one failed. It would only be slower."""
    *python, start = module_command(warm_up.__name__)
    used = subprocess.check_output([*python, start + NAME_THE_USED, step], text=True).split()
    assert all(any(module.startswith(wanted) for module in used) for wanted in KERNELS_OF[step])


@pytest.mark.parametrize(
    ("words", "is_first", "steps"),
    [
        ([], True, {"search", "flight"}),
        ([], False, set()),
        (["plan.json"], True, set()),
        (["--stations", "few.csv"], True, set()),
    ],
)
def test_kernels_are_compiled_ahead_only_for_a_first_run_that_will_search(
    words, is_first, steps, monkeypatch, tmp_path
):
    asked = set()

    def stop_there(given, progress):
        asked.update(given)
        raise InfeasibleError("far enough")

    monkeypatch.setattr(run, "needs_building", lambda: is_first)
    monkeypatch.setattr(run, "build_and_compile", stop_there)
    assert main(["run", *words, "--out", str(tmp_path)]) == 1
    assert asked == steps


def test_a_build_that_fails_leaves_no_process_compiling(monkeypatch):
    started, popen = [], subprocess.Popen

    def note(*words, **options):
        started.append(popen(*words, **options))
        return started[-1]

    def fail(progress):
        raise InfeasibleError("no compiler")

    monkeypatch.setattr(subprocess, "Popen", note)
    monkeypatch.setattr(first_run, "load_interfaces", fail)
    with pytest.raises(InfeasibleError):
        first_run.build_and_compile(["search", "flight"], silent)
    assert len(started) == 2 and None not in [process.returncode for process in started]


def test_compiling_gives_way_but_leaves_the_priority_of_its_callers_session_alone():
    session = Path("/proc/self/autogroup")
    before = session.exists() and session.read_text()
    script = f"import os, {warm_up.__name__} as w; w._yield_to_others(); print(os.nice(0))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "19"
    assert (session.exists() and session.read_text()) == before
