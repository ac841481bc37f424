"""Starts one of the fleet's processes: `python -m drone_fleet_planner.ros ROLE [--ros-args ...]`."""

import gc
import logging
import os
import sys
import traceback
from importlib import import_module
from typing import TYPE_CHECKING, Any

from drone_fleet_planner.base.dependencies import explaining_missing_libraries, importing_quickly
from drone_fleet_planner.base.errors import INTERRUPTED, FleetError, InputError
from drone_fleet_planner.base.files import readable
from drone_fleet_planner.ros.signals import CRASHED, forgive_closed_output

if TYPE_CHECKING:
    from drone_fleet_planner.ros.transport.runtime import Runtime


def main(*role: str) -> None:
    """With no role given, the command line begins with it."""
    runtime, status = None, 0
    # What the locale cannot show is printed as an escape, as it is on standard error.
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    forgive_closed_output()
    logging.basicConfig(format="%(message)s")
    try:
        with explaining_missing_libraries():
            with importing_quickly():
                program, runtime, parameters = _prepare(*[*role, *sys.argv[1:]] or [""])
                gc.freeze()  # The libraries stay for good, so no later collection need look through them.
            program.main(runtime, parameters)
    except FleetError as error:
        print(f"drone-fleet: {error}", file=sys.stderr)
        status = error.exit_status
    except KeyboardInterrupt:
        # Being told to stop is how most of these processes end, and launch would report a status as a death.
        status = 0 if runtime else INTERRUPTED
    except Exception:
        traceback.print_exc()
        status = CRASHED if runtime and runtime.duty else 1
    if runtime:
        runtime.close()
    sys.stdout.flush()
    # A job may still be running in compiled code, which the interpreter's own exit would crash.
    os._exit(status)


def _prepare(role: str, *words: str) -> tuple[Any, "Runtime", Any]:
    """The role's module, its runtime and its parameters. A library may be missing, so imports come late."""
    from drone_fleet_planner.app.progress_display import progress_bar
    from drone_fleet_planner.ros.interfaces import load_interfaces
    from drone_fleet_planner.ros.namespace import checked_namespace
    from drone_fleet_planner.ros.startup.parameter_files import parse_ros_arguments
    from drone_fleet_planner.ros.startup.parameter_values import unused_parameters, values_for
    from drone_fleet_planner.ros.startup.parameters import ROLES

    if role not in ROLES:
        raise InputError(f"Name the process to start: {', '.join(ROLES)}.")
    if undecoded := [word for word in words if readable(word) != word]:
        raise InputError(
            f"This locale cannot pass {readable(undecoded[0])} to ROS. Set PYTHONUTF8=1, or use ASCII names."
        )
    arguments = parse_ros_arguments(words)
    namespace = checked_namespace(arguments.namespace)
    for sentence in unused_parameters([role], arguments.given, namespace, arguments.node_name):
        print(f"drone-fleet: {sentence}", file=sys.stderr)
    parameters = ROLES[role](**values_for(role, arguments.given, namespace, arguments.node_name))
    with progress_bar() as progress:
        load_interfaces(progress)
    from drone_fleet_planner.ros.transport.runtime import Runtime

    program = import_module(f"drone_fleet_planner.ros.nodes.{role}")
    return program, Runtime(arguments.others, namespace, arguments.node_name), parameters


if __name__ == "__main__":
    main()
