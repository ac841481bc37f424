"""Plan tours for two Mavic 3Ts, and write a DJI Pilot 2 mission for each: drone-0.kmz and drone-1.kmz.

python dji_example.py [FOLDER]
"""

import sys

import drone_fleet_planner as dfp
from drone_fleet_planner.export import dji

folder = sys.argv[1] if len(sys.argv) > 1 else "out/dji_example"
settings = {
    "terrain.source": "jacksboro",
    "area.centre": (36.6, -84.25),
    "area.size_m": 800,
    "aircraft": "mavic-3t",
    "placement.drones": 2,
    "coverage.revisit_s": "least",
    "placement.effort": 0.02,  # a short search; the default of 1 may find quicker tours
}
try:
    plan = dfp.plan_fleet(dfp.load_scenario(overrides=settings))
    files = dji.write_missions(plan, folder)
except dfp.FleetError as refusal:
    sys.exit(str(refusal))

print(f"The drones see {plan.coverage_share:.0%} of the area every {plan.revisit_s:.0f} s.")
print(*plan.warnings, *files, sep="\n")
print(f"The values to set are on the pilots' sheets, in {dfp.write_report(plan, None, folder)}.")
