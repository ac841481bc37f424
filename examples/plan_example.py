"""Plan a watch over real ground, simulate it, and write the report.

python plan_example.py [FOLDER]
"""

import sys

import drone_fleet_planner as dfp

folder = sys.argv[1] if len(sys.argv) > 1 else "out/plan_example"
settings = {
    "terrain.source": "jacksboro",  # comes with the package; an elevation file's path works too
    "area.centre": (36.6, -84.25),
    "area.size_m": 1200,
    "placement.effort": 0.1,  # a short search; the default of 1 may find a smaller fleet
    "mission.duration_s": 300,
}
plan = dfp.plan_fleet(dfp.load_scenario(overrides=settings))
for station in plan.stations:
    lat, lon = plan.ground.georeference.to_lat_lon(station.pose.x, station.pose.y)
    print(f"Station {station.id}: {lat:.5f}, {lon:.5f}, {station.pose.z:.0f} m above sea level")

mission = dfp.simulate(plan)
print(f"{len(plan.stations)} drones see {plan.coverage_share:.0%} for {mission.covered_s / 60:.0f} min.")

dfp.save_plan(plan, folder)
print(dfp.write_report(plan, mission, folder))
