"""Measure what stations of your own see, over heights of your own.

python stations_example.py
"""

import numpy as np

import drone_fleet_planner as dfp

# A square kilometre with a ridge 100 m high down its middle. The first row is the south edge.
east_m = np.linspace(0, 1000, 51)
ground = dfp.Ground.from_heights(np.tile(100 * np.exp(-(((east_m - 500) / 80) ** 2)), (51, 1)), cell_m=20)
scenario = dfp.load_scenario(profile="field")

west = dfp.Station(0, dfp.Pose(x=280, y=500, z=500, heading_deg=90))
east = dfp.Station(1, dfp.Pose(x=720, y=500, z=500, heading_deg=90))
for stations in ([west], [west, east]):
    verdict = dfp.verify_plan(dfp.plan_from_stations(stations, scenario, ground))
    print(f"With {len(stations)} of the stations, {verdict.coverage_share:.1%} of the ground is seen.")
print("Together they pass every check." if verdict.passed else "\n".join(verdict.failures))
