"""What the launch files share. Only they import this, since the pip wheels have no `launch`."""

import argparse
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from drone_fleet_planner.app.request import split_assignments
from drone_fleet_planner.errors import InputError
from drone_fleet_planner.ros.resources import PACKAGE
from drone_fleet_planner.ros.signals import LONGEST_LANDING_S
from drone_fleet_planner.ros.startup.description import RESPAWN_DELAY_S, Process
from drone_fleet_planner.ros.startup.supervisor import GRACE_S
from launch import LaunchContext, LaunchDescription

_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message.replace("argument --", "argument "))


def launch_description(
    add_arguments: Callable[[argparse.ArgumentParser], None],
    describe: Callable[[argparse.Namespace], Iterable[Process]],
    **defaults: str,
) -> LaunchDescription:
    """Every flag of a command as a launch argument: `--start-wait 5` is `start_wait:=5`."""
    parser = _Parser(prog="run", add_help=False)
    add_arguments(parser)
    flags = parser._actions

    def start(context: LaunchContext) -> list[Node]:
        words = [word for flag in flags for word in _words(flag, context.launch_configurations[flag.dest])]
        return [_node(process) for process in describe(parser.parse_args(words))]

    declarations = [
        DeclareLaunchArgument(
            flag.dest, default_value=defaults.get(flag.dest, _default(flag)), description=_help(flag)
        )
        for flag in flags
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


def _default(flag: argparse.Action) -> str:
    return "false" if flag.nargs == 0 else "" if flag.default in (None, []) else str(flag.default)


def _help(flag: argparse.Action) -> str:
    return (flag.help or "") + (f" ({', '.join(flag.choices)})" if flag.choices else "")


def _words(flag: argparse.Action, value: str) -> list[str]:
    if not value:
        return []
    if not flag.option_strings:
        return [value]
    name = flag.option_strings[-1]
    if flag.nargs == 0:
        if value.lower() not in _TRUTHS:
            raise InputError(f"{flag.dest} must be true or false, not {value!r}.")
        return [name] * _TRUTHS[value.lower()]
    # A launch argument cannot be repeated, so several settings go in one, with spaces between.
    return [f"{name}={part}" for part in (split_assignments(value) if flag.dest == "set" else [value])]


def _node(process: Process) -> Node:
    def on_exit(event: Any, context: LaunchContext) -> list[Shutdown]:
        ends_all = process.ends_all(event.returncode) and not context.is_shutdown
        return [Shutdown(reason=f"the {process.name} has ended")] if ends_all else []

    return Node(
        package=PACKAGE,
        executable="fleet_process",
        exec_name=process.name,
        arguments=[process.role],
        ros_arguments=process.ros_arguments,
        additional_env=process.environment,
        output="screen",
        respawn=process.respawn,
        respawn_delay=RESPAWN_DELAY_S,
        # Launch kills a process that outlasts this after Ctrl-C, and real vehicles must land first.
        sigterm_timeout=str(GRACE_S + LONGEST_LANDING_S * process.flies_real_vehicles),
        on_exit=on_exit,
    )
