import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import drone_fleet_planner

KERNEL = """
from drone_fleet_planner.compiled import kernel
from drone_fleet_planner.inner import inner

@kernel
def outer():
    return inner()
"""
HELPER = """
from drone_fleet_planner.compiled import helper

@helper
def inner():
    return {}
"""


@pytest.mark.slow
def test_a_cached_kernel_is_compiled_again_when_a_helper_in_another_file_changes(tmp_path):
    package = tmp_path / "drone_fleet_planner"
    package.mkdir()
    for name in ("compiled.py", "progress.py"):
        shutil.copy(Path(drone_fleet_planner.__file__).with_name(name), package)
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
