import os
import socket
from pathlib import Path
from unittest import mock

import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Whatever reads the benchmark terrains is slow."""
    for item in items:
        if "reference_data" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    from support.scheduling import FleetsInTurn

    return FleetsInTurn(config, log) if config.getoption("dist") == "loadfile" else None


@pytest.fixture(scope="session")
def reference_data():
    """The folder of benchmark terrains and published stations, which is not part of the repository."""
    default = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("DRONE_FLEET_DATA", default))
    if not (folder / "terrain").is_dir():
        pytest.skip("no reference data: set DRONE_FLEET_DATA to a folder with terrain/ and stations/")
    return folder


@pytest.fixture(autouse=True)
def environment_restored():
    """Joining a fleet sets how far DDS reaches, which the next test's processes would inherit."""
    with mock.patch.dict(os.environ):
        yield


@pytest.fixture(scope="session", autouse=True)
def no_public_tile_server():
    """A test or a child process that names no mirror gets a port of ours, where nothing listens."""
    with socket.socket() as unanswered, pytest.MonkeyPatch.context() as patch:
        unanswered.bind(("127.0.0.1", 0))
        patch.setenv("DRONE_FLEET_MIRROR", f"http://127.0.0.1:{unanswered.getsockname()[1]}")
        yield
