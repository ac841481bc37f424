"""The flags as launch arguments, which needs no ROS."""

import re

import pytest

from drone_fleet_planner.ros.startup.description import (
    add_fleet_arguments,
)
from drone_fleet_planner.ros.startup.launch_arguments import LaunchArguments


def launched(pushed="", **given):
    flags = LaunchArguments(add_fleet_arguments)
    return flags.parse({name: default for name, default, _ in flags.declarations()} | given, pushed)


def test_launch_arguments_take_lists_as_their_descriptions_say():
    for name, _, description in LaunchArguments(add_fleet_arguments).declarations():
        assert "repeat" not in description and "--" not in description
        if name in ("terrain", "no_fly", "set"):
            example = re.search(rf'{name}:="(.*)"', description)[1]
            assert getattr(launched(**{name: example}), name) == ["first", "second"]
    assert launched(terrain="my hill.tif").terrain == ["my hill.tif"]
    assert launched(set="a=1 b='2 3'").set == ["a=1", "b=2 3"]


@pytest.mark.parametrize(
    ("pushed", "given", "whole"),
    [
        ("/team", "", "/team"),
        ("/team", "north", "/team/north"),
        ("/north", "north", "/north"),
        ("/a", "/b", "/b"),
    ],
)
def test_a_pushed_namespace_comes_before_the_launch_argument(pushed, given, whole):
    assert launched(pushed, namespace=given).namespace == whole


def test_a_misspelt_launch_argument_is_named():
    (finding,) = LaunchArguments(add_fleet_arguments).misspellings({"sped": "5", "world": "x", "speed": ""})
    assert "sped" in finding.cause and finding.settings == {"speed": None}
