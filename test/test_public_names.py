"""The names that programs outside the project rely on."""

import inspect
from dataclasses import fields, is_dataclass
from importlib import import_module

import pytest

import drone_fleet_planner as dfp

FUNCTIONS = {
    "load_scenario": "path profile overrides",
    "with_overrides": "scenario overrides",
    "load_ground": "scenario progress",
    "plan_fleet": "scenario progress ground time_s",
    "plan_from_stations": "stations scenario ground tours",
    "verify_plan": "plan",
    "radio_network": "plan",
    "simulate": "plan progress",
    "size_fleet": "plan hours progress",
    "fleet_options": "scenario most_drones hours progress ground",
    "save_plan": "plan folder",
    "save_mission": "mission folder",
    "write_report": "plan mission folder",
    "export.dji.write_missions": "plan folder flights",
    "export.qgc.write_missions": "plan folder flights",
    "export.geojson.write_geojson": "plan folder",
    "export.kml.write_kml": "plan folder",
    "export.geotiff.write_geotiff": "plan folder",
    "export.spreadsheet.write_csv": "plan folder",
    "export.gazebo.write_world": "plan folder",
    "flight.airspace.Airspace": "ground flight",
    "flight.checks.path_faults": "ground flight paths",
    "network.links.build_network": "radio positions sources ground ground_station",
    "network.balanced.balanced_routing": "network usable_j other_power_w",
    "scenario.aircraft.RadioSettings": "",
    "records.station_csv.read_stations": "path",
    "records.station_csv.read_station_list": "path",
    "ros.interfaces.load_interfaces": "",
    "load_plan": "",
    "load_mission": "",
    "Station": "id pose is_relay views",
    "Pose": "x y z heading_deg",
    "View": "heading_deg pitch_deg",
}
RECORDS = {
    "Ground": "from_heights height_at area no_fly ceilings georeference",
    "Plan": "stations coverage_share lower_bound unseen lanes warnings findings revisit_s tours "
    "return_heights_m lap_s",
    "Mission": "lifetime_s covered_s drones swaps events warnings findings",
    "Finding": "kind cause cure facts settings",
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_is_where_the_manual_says_and_takes_its_arguments_in_order(name):
    module, _, leaf = f"drone_fleet_planner.{name}".rpartition(".")
    arguments = FUNCTIONS[name].split()
    assert (
        list(inspect.signature(getattr(import_module(module), leaf)).parameters)[: len(arguments)]
        == arguments
    )


@pytest.mark.parametrize("name", RECORDS)
def test_a_record_has_what_the_manual_says(name):
    record = getattr(dfp, name)
    assert is_dataclass(record)
    assert set(RECORDS[name].split()) <= {*dir(record), *(field.name for field in fields(record))}


def test_every_refusal_is_a_fleet_error():
    assert issubclass(dfp.InputError, dfp.FleetError) and issubclass(dfp.InfeasibleError, dfp.FleetError)
