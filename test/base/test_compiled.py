import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from drone_fleet_planner.base import compiled

KERNEL = """
from drone_fleet_planner.base.compiled import kernel
from drone_fleet_planner.inner import inner

@kernel
def outer():
    return inner()
"""
HELPER = """
from drone_fleet_planner.base.compiled import helper

@helper
def inner():
    return {}
"""


@pytest.mark.slow
def test_a_cached_kernel_is_compiled_again_when_a_helper_in_another_file_changes(tmp_path):
    package = tmp_path / "drone_fleet_planner"
    (package / "base").mkdir(parents=True)
    for name in ("compiled.py", "progress.py"):
        shutil.copy(Path(compiled.__file__).with_name(name), package / "base")
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(KERNEL)
    for answer in (1, 22):
        (package / "inner.py").write_text(HELPER.format(answer))
        command = [sys.executable, "-c", "from drone_fleet_planner.outer import outer; print(outer())"]
        environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
        run = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True
        )
        assert run.stdout == f"{answer}\n"
    assert list(package.glob("__pycache__/outer.*.nbi"))


@pytest.mark.parametrize("cores", [1, 2])
def test_long_tasks_may_do_parallel_work_of_their_own(monkeypatch, cores):
    monkeypatch.setattr(compiled, "core_count", lambda: cores)

    def task(count, progress):
        return sum(compiled.in_parallel(abs, range(-count, 0)))

    assert compiled.side_by_side(task, range(40), print) == [n * (n + 1) // 2 for n in range(40)]


def test_an_interrupt_ends_the_tasks_on_other_threads_before_it_is_raised(monkeypatch):
    monkeypatch.setattr(compiled, "core_count", lambda: 2)
    has_begun, ended = threading.Event(), []

    def interrupt():
        assert has_begun.wait(60)
        raise KeyboardInterrupt

    def endless(name, progress):
        try:
            while True:
                if name == "second":
                    has_begun.set()
                progress()
        finally:
            ended.append(name)

    with pytest.raises(KeyboardInterrupt):
        compiled.side_by_side(endless, ["first", "second"], interrupt)
    assert ended == ["first", "second"]
