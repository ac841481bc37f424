"""A ROS 2 that lacks the middleware that is asked for."""

import pytest
from support.ros_fleet import own_domain, typed

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.ros.interfaces import RMW_INDEX, check_middleware


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "status"])
def test_it_is_named_with_the_cure(command, monkeypatch, tmp_path):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_absent_cpp")
    monkeypatch.chdir(tmp_path)
    with own_domain() as domain:
        status, output = typed(domain, command)
    assert status == 1 and output.count("drone-fleet:") == 1
    assert "rmw_absent_cpp" in output and "unset RMW_IMPLEMENTATION" in output
    assert not list(tmp_path.iterdir())


def test_an_installation_is_told_which_package_it_lacks(monkeypatch, tmp_path):
    monkeypatch.setenv("ROS_DISTRO", "kilted")
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    prefixes = [str(tmp_path / "overlay"), str(tmp_path)]
    (tmp_path / RMW_INDEX).mkdir(parents=True)
    for present, lacking in (("implementation", "fastrtps"), ("fastrtps_cpp", "cyclonedds")):
        (tmp_path / RMW_INDEX / f"rmw_{present}").touch()
        with pytest.raises(InfeasibleError, match=f"install ros-kilted-rmw-{lacking}-cpp"):
            check_middleware(prefixes, uses_wheels=False)
    (tmp_path / RMW_INDEX / "rmw_cyclonedds_cpp").touch()
    check_middleware(prefixes, uses_wheels=False)
