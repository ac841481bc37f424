"""A plan and its ground to and from ROS, so that a drone needs no file from the planner's disk."""

import math
from array import array
from collections.abc import Iterable
from itertools import accumulate, chain, pairwise
from typing import Any

import numpy as np
import shapely
from rclpy.parameter import Parameter

from drone_fleet_planner import msg
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Path3D
from drone_fleet_planner.fleet.protocol.ledger import MissionStation
from drone_fleet_planner.records.plan import Plan, Station, UnseenGround
from drone_fleet_planner.records.serialization import encoded
from drone_fleet_planner.records.tour import Tour
from drone_fleet_planner.ros.conversions.protocol import make, path_from_ros, path_to_ros, station_from_ros
from drone_fleet_planner.scenario.keys import KEYS, settings_of
from drone_fleet_planner.scenario.loading import scenario_from_dict
from drone_fleet_planner.terrain.georeference import IDENTITY, Georeference
from drone_fleet_planner.terrain.ground import Ceiling, Ground, Reference

UNKNOWN_BOUND = -1
_LIST_TYPES = {
    bool: Parameter.Type.BOOL_ARRAY,
    int: Parameter.Type.INTEGER_ARRAY,
    float: Parameter.Type.DOUBLE_ARRAY,
    str: Parameter.Type.STRING_ARRAY,
}


def plan_to_ros(
    plan: Plan, mission_id: str, revision: int = 0, asked_switching: str = "", backend: str = ""
) -> msg.Plan:
    ground = plan.ground
    return make(
        msg.Plan,
        mission_id=mission_id,
        revision=revision,
        stations=[MissionStation(s.id, s.id, s.pose, s.is_relay, s.views) for s in plan.stations],
        settings=[_setting_to_ros(name, value) for name, value in settings_of(plan.scenario).items()],
        asked_switching=asked_switching or plan.scenario.mission.switching,
        launch_point=path_to_ros([plan.launch_point] if plan.launch_point else []),
        lane_points=chain(*plan.lanes),
        lane_lengths=map(len, plan.lanes),
        has_terrain=ground is not None,
        area_wkb=ground.area.wkb if ground else b"",
        no_fly_wkb=ground.no_fly.wkb if ground else b"",
        coverage_share=math.nan if plan.coverage_share is None else plan.coverage_share,
        lower_bound=UNKNOWN_BOUND if plan.lower_bound is None else plan.lower_bound,
        unseen=[
            make(msg.UnseenGround, cause=part.cause, area_m2=part.area_m2, outline_wkb=part.outline.wkb)
            for part in plan.unseen
        ],
        warnings=list(plan.warnings),
        tours=[_tour_to_ros(tour) for tour in plan.tours],
        return_heights_m=plan.return_heights_m,
        ceilings=[
            make(
                msg.Ceiling, outline_wkb=own.outline.wkb, height_m=own.height_m, reference=own.reference.value
            )
            for own in (ground.ceilings if ground else ())
        ],
        backend=backend,
        findings=[_finding_to_ros(finding) for finding in plan.findings],
    )


def _tour_to_ros(tour: Tour) -> msg.Tour:
    return make(
        msg.Tour, stations=tour.stations, leg_points=chain(*tour.legs), leg_lengths=map(len, tour.legs)
    )


def _paths_from_ros(points: Iterable[Any], lengths: Iterable[int]) -> tuple[Path3D, ...]:
    joined = path_from_ros(points)
    return tuple(joined[start:end] for start, end in pairwise(accumulate(lengths, initial=0)))


def plan_from_ros(message: msg.Plan, terrain: msg.Terrain | None) -> Plan:
    stations = map(station_from_ros, message.stations)
    return Plan(
        scenario=scenario_from_dict({setting.name: _value_of(setting) for setting in message.settings}),
        stations=tuple(
            Station(station.id, station.pose, station.is_relay, station.views) for station in stations
        ),
        ground=_ground_from_ros(terrain, message) if message.has_terrain else None,
        coverage_share=None if math.isnan(message.coverage_share) else message.coverage_share,
        lower_bound=None if message.lower_bound == UNKNOWN_BOUND else message.lower_bound,
        unseen=tuple(
            UnseenGround(part.cause, part.area_m2, shapely.from_wkb(bytes(part.outline_wkb)))
            for part in message.unseen
        ),
        launch_point=next(iter(path_from_ros(message.launch_point)), None),
        lanes=_paths_from_ros(message.lane_points, message.lane_lengths),
        findings=tuple(map(_finding_from_ros, message.findings)),
        tours=tuple(
            Tour(tuple(tour.stations), _paths_from_ros(tour.leg_points, tour.leg_lengths))
            for tour in message.tours
        ),
        return_heights_m=tuple(message.return_heights_m),
    )


def terrain_to_ros(ground: Ground, mission_id: str) -> msg.Terrain:
    place = ground.georeference
    return make(
        msg.Terrain,
        mission_id=mission_id,
        name=ground.name,
        rows=ground.heights_m.shape[0],
        columns=ground.heights_m.shape[1],
        heights_m=ground.heights_m,
        grid_to_map=ground.grid_to_map,
        crs_wkt=place.crs_wkt if place else "",
        map_to_crs=place.map_to_crs if place else IDENTITY,
        distortion=ground.distortion,
        notes=list(ground.notes),
        credit=ground.credit,
    )


def _ground_from_ros(terrain: msg.Terrain, plan: msg.Plan) -> Ground:
    place = Georeference(terrain.crs_wkt, tuple(terrain.map_to_crs.tolist())) if terrain.crs_wkt else None
    return Ground(
        heights_m=np.frombuffer(terrain.heights_m, float).reshape(terrain.rows, terrain.columns),
        grid_to_map=tuple(terrain.grid_to_map.tolist()),
        area=shapely.from_wkb(bytes(plan.area_wkb)),
        no_fly=shapely.from_wkb(bytes(plan.no_fly_wkb)),
        georeference=place,
        distortion=terrain.distortion,
        name=terrain.name,
        notes=tuple(terrain.notes),
        credit=terrain.credit,
        ceilings=tuple(
            Ceiling(shapely.from_wkb(bytes(own.outline_wkb)), own.height_m, Reference(own.reference))
            for own in plan.ceilings
        ),
    )


def _finding_to_ros(finding: Finding) -> msg.Finding:
    facts = [
        Parameter(name, Parameter.Type.INTEGER_ARRAY, [int(item) for item in value])
        if isinstance(value, tuple)
        else Parameter(name, value=encoded(value))
        for name, value in finding.facts.items()
    ]
    return make(
        msg.Finding,
        kind=finding.kind.value,
        cause=finding.cause,
        cure=finding.cure,
        facts=[fact.to_parameter_msg() for fact in facts],
    )


def _finding_from_ros(message: msg.Finding) -> Finding:
    values = {fact.name: _value_of(fact) for fact in message.facts}
    facts = {name: tuple(value) if isinstance(value, list) else value for name, value in values.items()}
    return Finding(Kind(message.kind), message.cause, message.cure, facts)


def _setting_to_ros(name: str, value: Any) -> Any:
    key = KEYS[name]
    if key.is_list:
        return Parameter(name, _LIST_TYPES[key.kind], [key.kind(item) for item in value]).to_parameter_msg()
    return Parameter(name, value=None if value is None else key.kind(value)).to_parameter_msg()


def _value_of(setting: Any) -> Any:
    value = Parameter.from_parameter_msg(setting).value
    return list(value) if isinstance(value, array) else value
