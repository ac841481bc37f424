import sys

from drone_fleet_planner.cli.main import main

sys.exit(main())
