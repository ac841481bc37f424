"""What the launch files share. Only they import this, since the pip wheels have no `launch`."""

import argparse
import json
import signal
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    GroupAction,
    OpaqueFunction,
    RegisterEventHandler,
    TimerAction,
)
from launch.event_handlers import OnProcessStart
from launch.events.process import SignalProcess
from launch_ros.actions import Node

from drone_fleet_planner.ros.findings import STARTER, speaking_as, warn
from drone_fleet_planner.ros.resources import PACKAGE
from drone_fleet_planner.ros.signals import LONGEST_LANDING_S
from drone_fleet_planner.ros.startup.description import RESPAWN_DELAY_S, Process
from drone_fleet_planner.ros.startup.launch_arguments import LaunchArguments
from drone_fleet_planner.ros.startup.overrides import FILE, Rule
from drone_fleet_planner.ros.startup.supervisor import GRACE_S
from launch import Action, LaunchContext, LaunchDescription


def launch_description(
    add_arguments: Callable[[argparse.ArgumentParser], None],
    describe: Callable[[argparse.Namespace], Iterable[Process]],
    **defaults: str,
) -> LaunchDescription:
    """Every flag of a command as a launch argument: `--start-wait 5` is `start_wait:=5`."""
    flags = LaunchArguments(add_arguments)

    @speaking_as("launch")
    def start(context: LaunchContext) -> list[Action]:
        given = context.launch_configurations
        for finding in flags.misspellings(given):
            warn(finding)
        # Both are taken out, since launch_ros would add them again, after our own.
        pushed, inherited = given.pop("ros_namespace", ""), given.pop("global_params", None) or ()
        arguments = flags.parse(given, pushed)
        arguments.inherited = [_rule_of(entry) for entry in inherited]
        return _LaunchedFleet().start(describe(arguments))

    declarations = [
        DeclareLaunchArgument(name, default_value=defaults.get(name, default), description=description)
        for name, default, description in flags.declarations()
    ]
    # Outside a group, our defaults would become those of whatever a parent launch file includes next.
    return LaunchDescription([GroupAction([*declarations, OpaqueFunction(function=start)])])


def _rule_of(entry: Any) -> Rule:
    """What SetParameter or SetParametersFromFile has left."""
    if isinstance(entry, tuple):
        return "-p", f"{entry[0]}:={json.dumps(entry[1], ensure_ascii=False, default=str)}"
    return FILE, str(entry)


class _LaunchedFleet:
    """Restarts and ends our own processes, and leaves the rest of the launch alone."""

    def __init__(self) -> None:
        self._running: set[Action] = set()
        self._restarts: Counter[str] = Counter()
        self._is_ending = False

    def start(self, processes: Iterable[Process]) -> list[Action]:
        return [
            action
            for process in processes
            for action in self._watched(
                process,
                Node,
                package=PACKAGE,
                executable="fleet_process",
                exec_name=process.name,
                arguments=[process.role],
                ros_arguments=process.ros_arguments,
                additional_env=process.environment | {STARTER: "launch"},
            )
        ]

    def _watched(self, process: Process, kind: type, **options: Any) -> list[Action]:
        action = kind(
            output="screen",
            # Launch kills a process that outlasts this after Ctrl-C, and real vehicles must land first.
            sigterm_timeout=str(GRACE_S + LONGEST_LANDING_S * process.flies_real_vehicles),
            on_exit=partial(self._on_exit, process),
            **options,
        )
        return [RegisterEventHandler(OnProcessStart(target_action=action, on_start=self._on_start)), action]

    def _on_start(self, event: Any, context: LaunchContext) -> list[Action]:
        self._running.add(event.action)
        return self._stop() if self._is_ending else []

    def _on_exit(self, process: Process, event: Any, context: LaunchContext) -> list[Action]:
        self._running.discard(event.action)
        if self._is_ending or context.is_shutdown:
            return []
        if process.restarts_after(event.returncode, self._restarts[process.name]):
            self._restarts[process.name] += 1
            restart = OpaqueFunction(function=self._restart, args=[process, event])
            return [TimerAction(period=RESPAWN_DELAY_S, actions=[restart])]
        return self._stop() if process.ends_all(event.returncode, self._restarts[process.name]) else []

    def _restart(self, context: LaunchContext, process: Process, ended: Any) -> list[Action]:
        """From the command as it was run: the scope of a parent's remappings and environment has closed."""
        if self._is_ending:
            return []
        return self._watched(process, ExecuteProcess, name=process.name, cmd=ended.cmd, env=ended.env)

    def _stop(self) -> list[Action]:
        """Not by SIGINT, after which the user's first Ctrl-C would count as the second."""
        self._is_ending = True
        stop = SignalProcess(signal_number=signal.SIGTERM, process_matcher=self._running.__contains__)
        return [EmitEvent(event=stop)]
