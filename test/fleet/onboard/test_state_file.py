"""Saving on a disk that has no room for a new file. test/ros/nodes/test_full_disk.py fills a real one."""

import errno
import json
import os
from pathlib import Path

import pytest

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.fleet.onboard.state_file import LEAST_ROOM, StateFile

pytestmark = pytest.mark.skipif(not hasattr(os, "posix_fallocate"), reason="no room can be set aside")


@pytest.fixture
def fill_disk(monkeypatch):
    def refuse(path, data):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    return lambda: monkeypatch.setattr(Path, "write_bytes", refuse)


def inodes(folder):
    return {file.stat().st_ino: file.stat().st_size for file in folder.iterdir()}


@pytest.mark.parametrize("durable", [False, True])
def test_saving_goes_on_in_the_room_set_aside_across_restarts(tmp_path, fill_disk, durable):
    path = tmp_path / "state.json"
    StateFile(path, durable).write("0")
    before = inodes(tmp_path)
    fill_disk()
    for length in (900, 5, 40, 2, 7):
        file = StateFile(path, durable)
        for text in ("a" * length, "b"):
            file.write(json.dumps(text))
            assert json.loads(path.read_text()) == text
            assert inodes(tmp_path).items() <= before.items(), "nothing is made, and nothing grows"
    file.give_up_room()
    assert list(tmp_path.iterdir()) == [path]


def test_the_room_grows_with_the_state_and_what_does_not_fit_is_refused_whole(tmp_path, fill_disk):
    file = StateFile(path := tmp_path / "state.json", durable=False)
    file.write("0")
    file.write("1" * LEAST_ROOM)
    fill_disk()
    file.write(fits := "2" * 2 * LEAST_ROOM)
    with pytest.raises(InputError, match=os.strerror(errno.ENOSPC)):
        file.write("3" * 100 * LEAST_ROOM)
    assert path.read_text().strip() == fits


def test_a_node_killed_in_mid_save_never_writes_over_its_only_whole_state(tmp_path, fill_disk, monkeypatch):
    def die(*_):
        raise KeyboardInterrupt

    file = StateFile(path := tmp_path / "state.json", durable=False)
    file.write("0")
    fill_disk()
    file.write("1")
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", die)
        for text in "23":
            with pytest.raises(KeyboardInterrupt):
                StateFile(path, durable=False).write(text)
            assert json.loads(path.read_text()) == 1
    for text in "456":
        StateFile(path, durable=False).write(text)
        assert path.read_text().strip() == text
