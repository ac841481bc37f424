"""Measure what stations of your own see, over heights of your own.

python stations_example.py
"""

import numpy as np

import drone_fleet_planner as dfp

# Ground 600 m square, with a ridge 80 m high down its middle. The first row is the south edge.
east_m = np.linspace(0, 600, 31)
ground = dfp.Ground.from_heights(np.tile(80 * np.exp(-(((east_m - 300) / 80) ** 2)), (31, 1)), cell_m=20)
scenario = dfp.load_scenario(profile="field", overrides={"coverage.revisit_s": 180})

# Each drone hovers on its own side of the ridge. It turns all around at four pitches, and then looks down.
views = [dfp.View(heading, pitch) for pitch in (-10, -32, -54, -76) for heading in range(0, 360, 45)]
views.append(dfp.View(0, -90))
west = dfp.Station(0, dfp.Pose(x=150, y=300, z=120), views=views)
east = dfp.Station(1, dfp.Pose(x=450, y=300, z=120), views=views)
for stations in ([west], [west, east]):
    verdict = dfp.verify_plan(dfp.plan_from_stations(stations, scenario, ground))
    print(f"With {len(stations)} of the stations, {verdict.coverage_share:.1%} of the ground is seen.")
print("Together they pass every check." if verdict.passed else "\n".join(verdict.failures))
