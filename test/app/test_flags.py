import argparse
from dataclasses import replace

import pytest
from support.stored_records import small_plan

from drone_fleet_planner.app import flags
from drone_fleet_planner.app.request import Request, plan_with_overrides, scenario_for
from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.geometry import View


def parsed(line):
    parser = argparse.ArgumentParser()
    flags.add_setting_arguments(parser)
    flags.add_planning_arguments(parser)
    flags.add_mission_arguments(parser)
    return flags.request_from(parser.parse_args(line.split()))


def test_flags_become_settings():
    scenario = scenario_for(
        parsed(
            "--terrain a.tif --terrain b.tif --area a.kml --no-fly n.kml --method paper --seed 0 --drones 4 "
            "--effort 2 --routing min-energy --switching off --instant-swaps --spares 3 --hours 1,5 --set "
            "placement.seed=0.0 --set name=a=b"
        )
    )
    assert (scenario.terrain.source, scenario.area.file, scenario.area.no_fly) == (
        ("a.tif", "b.tif"),
        "a.kml",
        ("n.kml",),
    )
    placement, mission = scenario.placement, scenario.mission
    assert (placement.method, placement.seed, placement.drones, placement.effort) == ("paper", 0, 4, 2)
    assert (mission.routing, mission.switching, mission.instant_swaps) == ("min-energy", "off", True)
    assert (mission.duration_s, scenario.relief.spares, scenario.name) == (5400, 3, "a=b")


def test_only_what_was_given_overrides():
    assert parsed("") == Request()


def test_bad_flags(capsys):
    with pytest.raises(InputError, match="KEY=VALUE"):
        parsed("--set radio.rate_bps")
    with pytest.raises(InputError, match="from 1 to"):
        scenario_for(parsed("--drones 0"))
    with pytest.raises(SystemExit):
        parsed("--hours 0")
    assert "more than 0" in capsys.readouterr().err


def test_a_stored_plan_flies_under_new_settings():
    plan = small_plan()
    flown = plan_with_overrides(plan, parsed("--set radio.rate_bps=5e5 --spares 2 --seed 0"))
    assert (flown.scenario.radio.rate_bps, flown.scenario.relief.spares) == (5e5, 2)
    assert (flown.stations, flown.warnings) == (plan.stations, plan.warnings)
    as_paper = plan_with_overrides(plan, parsed("--profile paper"))
    assert not as_paper.scenario.launch.from_ground and as_paper.scenario.flight.max_agl_m == 400
    assert "camera.px_per_m" in as_paper.warnings[-1]


@pytest.mark.parametrize(
    "line", ["--terrain valley", "--no-fly a.kml", "--drones 3", "--set launch.point=46,8"]
)
def test_what_is_built_into_a_plan_cannot_change(line):
    with pytest.raises(InputError, match="built into the plan"):
        plan_with_overrides(small_plan(), parsed(line))


def test_the_aircraft_flags_become_settings():
    scenario = scenario_for(
        parsed("--aircraft matrice-4t --camera thermal --task detect-vehicle --revisit 45")
    )
    assert (scenario.airframe.mass_kg, scenario.camera.width_px) == (1.219, 640)
    assert (scenario.camera.px_per_m, scenario.coverage.revisit_s) == (0.9, 45)


@pytest.mark.parametrize("line", ["--aircraft x500", "--revisit 60", "--task recognise-person"])
def test_a_stored_plans_claims_do_not_outlive_its_camera(line):
    plan = plan_with_overrides(small_plan(), parsed(line))
    assert (plan.coverage_share, plan.lower_bound, plan.stations) == (None, None, small_plan().stations)
    assert "no longer holds" in plan.warnings[-1]


def test_a_stored_plans_claims_outlive_a_new_goal_and_settings_that_it_already_has():
    plan = plan_with_overrides(small_plan(), parsed("--revisit 0 --camera wide --set coverage.goal=0.5"))
    assert (plan.coverage_share, plan.lower_bound) == (0.9375, 1)


def test_a_revisit_time_that_the_stored_sweeps_miss_is_named():
    plan = plan_with_overrides(small_plan(), parsed("--aircraft mavic-3t --revisit 60"))
    sweeping = replace(plan.stations[0], views=(View(0, -45), View(180, -45)))
    plan = replace(plan, stations=(sweeping, *plan.stations[1:]))
    # Two dwells of 3 s, and two half turns at 30 degrees a second.
    assert "take up to 18.0 s" in plan_with_overrides(plan, parsed("--revisit 10")).warnings[-1]
    assert "take up to" not in plan_with_overrides(plan, parsed("--revisit 20")).warnings[-1]
