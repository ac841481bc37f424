"""Each way of starting the fleet spells a cure's settings as its user would type them."""

import pytest

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.ros.findings import speaking_as, warn
from drone_fleet_planner.ros.startup.description import add_fleet_arguments
from drone_fleet_planner.ros.startup.launch_arguments import LaunchArguments


def cure_under(starter, cure):
    with pytest.raises(InputError) as refusal, speaking_as(starter):
        raise InputError("Wrong.", cure, Kind.BATTERY, key="it")
    assert (refusal.value.finding.kind, refusal.value.finding.facts) == (Kind.BATTERY, {"key": "it"})
    return refusal.value.finding.cure


@pytest.mark.parametrize(
    ("cure", "run", "launch", "node"),
    [
        ("<terrain.source=FILE>", "--terrain FILE", "terrain:=FILE", "-p terrain:=FILE"),
        ("<coverage.revisit_s=60>", "--revisit 60", "revisit:=60", "-p revisit_s:=60"),
        ("<mission.switching=off>", "--switching off", "switching:=off", "-p set:=mission.switching=off"),
        ("<px4.gimbal=auto>", "--set px4.gimbal=auto", "set:=px4.gimbal=auto", "-p set:=px4.gimbal=auto"),
        ("<launch.point>", "launch.point", "launch.point", "launch.point"),
        ("<clock=outside>", "--clock outside", "clock:=outside", "-p clock:=outside"),
        ("<start_wait>", "--start-wait", "start_wait", "start_wait_s"),
    ],
)
def test_a_setting_is_spelled_for_its_starter(cure, run, launch, node):
    assert [cure_under(starter, cure) for starter in ("run", "launch", "")] == [run, launch, node]


def test_several_settings_become_one_list_that_launch_takes():
    cure = cure_under("launch", "Add <flight.speed_m_s=20> <flight.climb_m_s=0.5>, or less.")
    assert cure == 'Add set:="[flight.speed_m_s=20, flight.climb_m_s=0.5]", or less.'
    flags = LaunchArguments(add_fleet_arguments)
    given = {name: default for name, default, _ in flags.declarations()} | {"set": cure.split('"')[1]}
    assert flags.parse(given).set == ["flight.speed_m_s=20", "flight.climb_m_s=0.5"]


def test_a_warning_is_spelled_too_and_may_be_held_back(capsys):
    with speaking_as("launch"):
        for _ in range(2):
            warn(Finding(Kind.RETURN, "Unsafe.", "Add <px4.failsafe=land>."), every_s=3600)
    assert capsys.readouterr().err == "drone-fleet: Unsafe. Add set:=px4.failsafe=land.\n"
