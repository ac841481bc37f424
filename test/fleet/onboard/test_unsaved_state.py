import os
import stat

import pytest
from support.faulty_simulation import FaultySimulation
from support.fleets import aloft, ask_for_swap, coordinators, holding, wait_for
from support.touring_fleets import touring_plan

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.fleet.coordinator.ledger_builder import LedgerBuilder
from drone_fleet_planner.fleet.onboard.saved_state import StateStore
from drone_fleet_planner.fleet.protocol.messages import Role
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext


def fill_disk(simulation, drone, error=OSError):
    """Returns the function that frees it again."""
    host = simulation.hosts[drone]
    save = host._save

    def refuse(state):
        simulation.checker.saw_state(drone, state)
        raise error("No space left on device")

    host._save = refuse
    return lambda: setattr(host, "_save", save)


@pytest.mark.parametrize("error", [OSError, InputError])
def test_a_drone_that_cannot_save_flies_on_but_neither_votes_nor_stands(error):
    simulation = aloft(3)
    leader = coordinators(simulation)[0].id
    full = (leader + 1) % 3
    free_disk, history = fill_disk(simulation, full, error), simulation.recorder.histories[full]
    saved = simulation.saved_states[full]
    simulation.crash(leader, None)
    for _ in range(120):
        simulation.advance(until_s=simulation.now_s + 0.5)
        assert not coordinators(simulation)
        assert history.last.role == Role.FOLLOWER and history.last.stored == saved.ledger.version
        assert history.last.voted_for == -1 or history.last.term == saved.term
    assert full in holding(simulation)
    assert sum("No space left" in notice.cause for notice in simulation.notices) == 1
    free_disk()
    wait_for(simulation, lambda: coordinators(simulation), 10)


def test_a_coordinator_that_cannot_save_resigns_and_follows_the_next():
    simulation = aloft(3)
    old, before = coordinators(simulation)[0], holding(simulation)
    fill_disk(simulation, old.id)
    wait_for(simulation, lambda: coordinators(simulation) not in ([], [old]), 20)
    simulation.advance(until_s=simulation.now_s + 4)
    other = (old.id + 1) % 3
    ask_for_swap(simulation, old.id, other)
    wait_for(simulation, lambda: holding(simulation).get(old.id) == before[other])


def test_the_folder_is_synced_after_each_rename(tmp_path, monkeypatch):
    saved, steps, rename = aloft(3).saved_states[1], [], os.replace
    monkeypatch.setattr(
        os, "fsync", lambda fd: steps.append("folder" if stat.S_ISDIR(os.fstat(fd).st_mode) else "file")
    )
    monkeypatch.setattr(os, "replace", lambda *paths: steps.append("rename") or rename(*paths))
    StateStore(tmp_path, 1, durable=True).save(saved)
    assert steps == ["file", "rename", "folder"] * 2


def test_a_second_identical_failure_is_reported_again(monkeypatch):
    simulation = aloft(3)
    monkeypatch.setattr(LedgerBuilder, "_can_afford", lambda *_: False)
    for _ in range(2):
        ask_for_swap(simulation, 1, 2)
        simulation.advance(until_s=simulation.now_s + 4)
    assert list(map(str, simulation.notices)) == ["Drones 1 and 2 cannot swap: too little energy."] * 2


def test_a_swap_that_is_dropped_with_the_office_is_reported():
    simulation = aloft(3)
    simulation.hosts[2].drone.set_busy(True, simulation.now_s)
    ask_for_swap(simulation, 1, 2)
    simulation.link_faults.cut_off = frozenset({coordinators(simulation)[0].id})
    wait_for(
        simulation, lambda: any("1 and 2 did not swap" in notice.cause for notice in simulation.notices), 10
    )


def test_the_record_blames_the_disk_and_not_the_radio_when_nobody_can_save():
    simulation = FaultySimulation(
        MissionContext(touring_plan(battery__capacity_j=3e4, mission__duration_s=9e3)), 0
    )
    simulation.advance(until_s=60)
    for drone in simulation.hosts:
        fill_disk(simulation, drone)
    simulation.advance(lambda: simulation.recorder.finished, 9e3)
    mission = simulation.recorder.mission(simulation.now_s)
    assert all(drone.landed for drone in mission.drones)
    assert "could save their state to disk" in mission.end_reason
    (warning,) = mission.warnings
    assert "rones 0, 1 could not save" in warning and "No space left on device" in warning
    assert sorted(event.drone for event in mission.events if event.kind == "disk") == [0, 1]


def test_a_disk_that_was_freed_again_is_warned_of_but_not_blamed_for_the_end():
    simulation = aloft(3)
    free_disk, history = fill_disk(simulation, 2), simulation.recorder.histories[2]
    wait_for(simulation, lambda: history.last.save_fault)
    free_disk()
    wait_for(simulation, lambda: not history.last.save_fault)
    mission = simulation.recorder.mission(simulation.now_s)
    assert "save" not in mission.end_reason and "Drone 2 could not save" in mission.warnings[0]
    assert [event.drone for event in mission.events if event.kind == "disk"] == [2, 2]
