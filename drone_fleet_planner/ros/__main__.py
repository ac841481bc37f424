"""Starts one of the fleet's processes: `python -m drone_fleet_planner.ros ROLE [--ros-args ...]`."""

import gc
import logging
import os
import sys
import traceback
from importlib import import_module
from typing import TYPE_CHECKING, Any

from drone_fleet_planner.app.terminal import escape_what_cannot_be_shown
from drone_fleet_planner.base.dependencies import explaining_missing_libraries, importing_quickly
from drone_fleet_planner.base.errors import INTERRUPTED, FleetError, InputError
from drone_fleet_planner.base.files import readable
from drone_fleet_planner.ros.findings import WarningHandler, respelled, say
from drone_fleet_planner.ros.signals import CRASHED, forgive_closed_output

if TYPE_CHECKING:
    from drone_fleet_planner.ros.transport.runtime import Runtime


def main(*role: str) -> None:
    """With no role given, the command line begins with it."""
    runtime, status = None, 0
    escape_what_cannot_be_shown()
    forgive_closed_output()
    logging.getLogger().addHandler(WarningHandler())
    try:
        with explaining_missing_libraries():
            with importing_quickly():
                program, runtime, parameters = _prepare(*[*role, *sys.argv[1:]] or [""])
                gc.freeze()  # The libraries stay for good, so no later collection need look through them.
            program.main(runtime, parameters)
    except FleetError as error:
        say(str(respelled(error.finding)))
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
    from drone_fleet_planner.ros.startup.given_parameters import node_arguments
    from drone_fleet_planner.ros.startup.parameters import ROLES

    if role not in ROLES:
        raise InputError("No process of the fleet is named.", f"Name one of {', '.join(ROLES)}.")
    if undecoded := [word for word in words if readable(word) != word]:
        raise InputError(
            f"This locale cannot pass {readable(undecoded[0])} to ROS.",
            "Set PYTHONUTF8=1, or use ASCII names.",
        )
    namespace, node_name, parameters, others = node_arguments(role, words)
    with progress_bar() as progress:
        load_interfaces(progress)
    from drone_fleet_planner.ros.transport.runtime import Runtime

    program = import_module(f"drone_fleet_planner.ros.nodes.{role}")
    return program, Runtime(others, namespace, node_name), parameters


if __name__ == "__main__":
    main()
