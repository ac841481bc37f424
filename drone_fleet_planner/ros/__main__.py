"""Starts one of the fleet's processes: `python -m drone_fleet_planner.ros ROLE [--ros-args ...]`."""

import logging
import os
import sys
import traceback
from importlib import import_module

from drone_fleet_planner.app.progress_display import progress_bar
from drone_fleet_planner.errors import INTERRUPTED, FleetError, InputError
from drone_fleet_planner.ros.interfaces import load_interfaces
from drone_fleet_planner.ros.signals import CRASHED, forgive_closed_output
from drone_fleet_planner.ros.startup.parameters import ROLES


def main() -> None:
    runtime, status = None, 0
    forgive_closed_output()
    logging.basicConfig(format="%(message)s")
    try:
        role, *ros_arguments = sys.argv[1:] or [""]
        if role not in ROLES:
            raise InputError(f"Name the process to start: {', '.join(ROLES)}.")
        with progress_bar() as progress:
            load_interfaces(progress)
        from drone_fleet_planner.ros.transport.runtime import Runtime

        program = import_module(f"drone_fleet_planner.ros.nodes.{role}")
        runtime = Runtime(ros_arguments)
        program.main(runtime)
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


if __name__ == "__main__":
    main()
