from pathlib import Path
from xml.etree import ElementTree

import pytest

from drone_fleet_planner.cli.main import main


def test_the_command_states_the_version_of_the_ros_package(capsys):
    with pytest.raises(SystemExit) as ending:
        main(["--version"])
    stated = ElementTree.parse(Path(__file__).parents[2] / "package.xml").findtext("version")
    assert (ending.value.code, capsys.readouterr().out) == (0, f"drone-fleet {stated}\n")
