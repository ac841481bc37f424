"""A plan's folder: `plan.json`, and the ground beside it."""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Path3D, Pose, View
from drone_fleet_planner.records.ground_file import FILE_NAME, load_saved_ground, save_ground
from drone_fleet_planner.records.json_file import reading_record, record_path, write_record
from drone_fleet_planner.records.plan import Plan, Station, assumptions
from drone_fleet_planner.records.serialization import DamageError, decoded, decoded_fields, encoded, fields_of
from drone_fleet_planner.records.station_csv import MAX_COORDINATE_M
from drone_fleet_planner.records.station_rows import MAX_STATIONS, MAX_VIEWS
from drone_fleet_planner.records.stored_findings import findings_in, findings_record
from drone_fleet_planner.records.tour import Tour
from drone_fleet_planner.scenario.loading import scenario_from_dict
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.scenario.text import shown
from drone_fleet_planner.terrain.ground import Ground

FORMAT_VERSION = 3
"""Format 2 added views and tours, and 3 ceilings. What an older file lacks takes its default."""
_EDITED = Finding(
    Kind.EDITED, "The stations were edited after planning.", "Check the plan with `drone-fleet verify`."
)
_PLACING = ("x", "y", "z", "heading_deg")
_DERIVED = ("lat", "lon", "alt_amsl_m", "alt_agl_m")


def save_plan(plan: Plan, folder: str | Path) -> Path:
    """Write the plan into the folder, and return the path of its `plan.json`."""
    path = Path(folder) / "plan.json"
    grounds_before = grounds_named_in([path])
    stations = [encoded(_station_record(station, plan.ground)) for station in plan.stations]
    ground = save_ground(plan.ground, path.parent) if plan.ground else None
    # What people look for comes first.
    record = {
        "revisit_s": plan.revisit_s,
        "stations": stations,
        "coverage_share": plan.coverage_share,
        "lower_bound": plan.lower_bound,
        "unseen": plan.unseen,
        "launch_point": plan.launch_point,
        "lanes": _lane_records(plan),
        **findings_record(plan.findings),
        **({"tours": _tour_records(plan)} if plan.tours else {}),
        "digests": {
            "poses": _digest(stations, _PLACING),
            "derived": _digest(stations, _DERIVED),
            "views": _views_digest(stations),
        },
        "scenario": _disarmed(plan.scenario),
        "ground": ground,
    }
    try:
        return write_record(path, FORMAT_VERSION, record)
    finally:
        remove_unused_grounds(path.parent, grounds_before | ({ground["file"]} if ground else set()))


def load_plan(folder_or_json: str | Path) -> Plan:
    """Stations are where `x`, `y` and `z` in `plan.json` say, whoever wrote them."""
    path = record_path(folder_or_json, "plan")
    cure = "`drone-fleet plan` writes a new one."
    with reading_record(path, "plan", "stations", FORMAT_VERSION, cure) as record:
        listed = decoded(tuple[dict, ...], record.get("stations"), "stations")
        stations = _stations(listed)
        ground = record.get("ground")
        plan = decoded_fields(
            Plan,
            record,
            scenario=_scenario(record.get("scenario"), path),
            stations=tuple(replace(station, id=index) for index, station in enumerate(stations)),
            lanes=_lanes(record.get("lanes", []), stations),
            return_heights_m=_return_heights_m(record.get("lanes", []), stations),
            tours=_tours(record.get("tours", []), stations),
            findings=findings_in(record),
            ground=None if ground is None else load_saved_ground(ground, path.parent),
        )
        if _was_edited(listed, decoded(dict, record.get("digests", {}), "digests"), path):
            # What was said of the old stations no longer holds.
            return replace(
                plan, coverage_share=None, lower_bound=None, findings=(_EDITED, *assumptions(plan.ground))
            )
        return plan


def _station_record(station: Station, ground: Ground | None) -> dict[str, Any]:
    x, y, z, heading_deg = map(float, station.pose)
    lat, lon = ground.georeference.to_lat_lon(x, y) if ground and ground.georeference else (None, None)
    return {
        "id": station.id,
        "role": "relay" if station.is_relay else "camera",
        **dict(zip(_PLACING, (x, y, z, heading_deg), strict=True)),
        **dict(zip(_DERIVED, (lat, lon, z, z - ground.height_at(x, y) if ground else None), strict=True)),
        **({"views": station.views} if station.views else {}),
    }


def _lane_records(plan: Plan) -> list[dict[str, Any]]:
    lanes: list[dict[str, Any]] = [
        {"station": station.id, "points": lane}
        for station, lane in zip(plan.stations, plan.lanes, strict=False)
    ]
    for lane, height_m in zip(lanes, plan.return_heights_m, strict=False):
        lane["return_height_m"] = height_m
    return lanes


def _tour_records(plan: Plan) -> list[dict[str, Any]]:
    cameras = (tour for tour in plan.assignments if not plan.stations[tour.stations[0]].is_relay)
    return [_tour_record(tour, plan) for tour in cameras]


def _tour_record(tour: Tour, plan: Plan) -> dict[str, Any]:
    """`points` and `cycle_s` are for other programs. They are unknown until the legs have been found."""
    if len(tour.stations) > 1 and not tour.legs:
        return {**fields_of(tour), "points": (), "cycle_s": None}
    start = plan.stations[tour.stations[0]].pose.point
    points = (start, *(point for leg in tour.legs for point in leg[1:]))
    return {**fields_of(tour), "points": points, "cycle_s": plan.lap_s(tour)}


def _stations(listed: Sequence[dict[str, Any]]) -> list[Station]:
    """With the ids that the file gives, camera stations first."""
    if len(listed) > MAX_STATIONS:
        raise DamageError(f"it lists {len(listed):,} stations, and the limit is {MAX_STATIONS:,}")
    stations = []
    for index, stored in enumerate(listed):
        where, given = f"stations[{index}]", {"id": index, "role": "camera", "heading_deg": 0.0, **stored}
        pose = Pose(*(decoded(float, given.get(key), f"{where}.{key}") for key in _PLACING))
        if max(map(abs, pose)) > MAX_COORDINATE_M:
            raise DamageError(f"{where} is more than {MAX_COORDINATE_M / 1000:,.0f} km away")
        if given["role"] not in ("camera", "relay"):
            raise DamageError(f"{where}.role must be camera or relay, not {shown(given['role'])}")
        stations.append(decoded_fields(Station, given, where, pose=pose, is_relay=given["role"] == "relay"))
        _check_views(stations[-1].views, where)
    return sorted(stations, key=lambda station: station.is_relay)


def _check_views(views: Sequence[View], where: str) -> None:
    if len(views) > MAX_VIEWS:
        raise DamageError(f"{where} lists {len(views):,} views, and the limit is {MAX_VIEWS:,}")
    for index, view in enumerate(views):
        if abs(view.pitch_deg) > 180 or abs(view.heading_deg) > 720:
            raise DamageError(
                f"{where}.views[{index}] must have its heading and pitch in degrees, within one turn"
            )


def _lanes(stored: Any, stations: Sequence[Station]) -> tuple[Path3D, ...]:
    """Lanes follow their stations through deletions. A station added by hand has none, so then none count."""
    by_station = {}
    for lane in decoded(tuple[dict, ...], stored, "lanes"):
        station_id = decoded(int, lane.get("station"), "lanes.station")
        by_station[station_id] = decoded(Path3D, lane.get("points"), "lanes.points")
    is_complete = all(by_station.get(station.id) for station in stations)
    return tuple(by_station[station.id] for station in stations) if is_complete else ()


def _return_heights_m(stored: Any, stations: Sequence[Station]) -> tuple[float, ...]:
    by_station = {lane["station"]: lane.get("return_height_m") for lane in stored}
    heights_m = [by_station.get(station.id) for station in stations]
    return () if None in heights_m else decoded(tuple[float, ...], heights_m, "lanes.return_height_m")


def _tours(stored: Any, stations: Sequence[Station]) -> tuple[Tour, ...]:
    """Tours follow their stations through deletions. A tour that has lost one has its legs found again."""
    new_ids = {station.id: index for index, station in enumerate(stations) if not station.is_relay}
    tours = []
    listed = decoded(tuple[Tour, ...], stored, "tours")
    for tour in listed:
        kept = tuple(new_ids[station] for station in tour.stations if station in new_ids)
        is_whole = len(kept) == len(tour.stations) == len(tour.legs) and all(tour.legs)
        if len(kept) > 1:
            tours.append(Tour(kept, tour.legs if is_whole else ()))
    toured = Counter(station for tour in listed for station in tour.stations)
    if twice := [station for station, count in toured.items() if count > 1]:
        raise DamageError(f"tours lists station {twice[0]} more than once")
    return tuple(tours)


def _scenario(stored: Any, path: Path) -> Scenario:
    try:
        return _disarmed(scenario_from_dict(decoded(dict, stored, "scenario")))
    except InputError as error:
        raise InputError.of(error.finding.within(f"In the scenario of {path}:")) from error


def _disarmed(scenario: Scenario) -> Scenario:
    """Leave to start the motors is given for one run, by whoever can see them."""
    return replace(scenario, px4=replace(scenario.px4, allow_arming=False))


def _digest(stations: Sequence[dict[str, Any]], keys: Sequence[str]) -> str:
    """Blind to how a JSON tool respells numbers, such as 30.0 as 30."""
    values: list[Any] = [station.get(key) for station in stations for key in keys]
    spelled = [
        f"{value + 0.0:.9g}" if type(value) in (int, float) and abs(value) < 1e300 else None
        for value in values
    ]
    return hashlib.sha256(json.dumps(spelled).encode()).hexdigest()[:16]


def _views_digest(stations: Sequence[dict[str, Any]]) -> str:
    views = [
        {
            "station": index,
            **(view if isinstance(view, dict) else dict(zip(View._fields, view, strict=False))),
        }
        for index, station in enumerate(stations)
        for view in station.get("views", ())
    ]
    return _digest(views, ("station", *View._fields))


def _was_edited(listed: Sequence[dict[str, Any]], digests: dict[str, Any], path: Path) -> bool:
    if not digests:
        return False
    if _digest(listed, _PLACING) != digests.get("poses"):
        return True
    if _views_digest(listed) != digests.get("views", _views_digest([])):
        return True
    if _digest(listed, _DERIVED) != digests.get("derived"):
        raise InputError(
            f"In {path} a station's {', '.join(_DERIVED[:-1])} or {_DERIVED[-1]} was changed, but these only "
            "report where x, y and z are.",
            "To move a station, change x, y and z.",
            Kind.AMBIGUOUS,
            path=str(path),
        )
    return False


def grounds_named_in(files: Sequence[Path]) -> set[str]:
    names: set[str] = set()
    for file in files:
        with suppress(OSError):
            if file.is_file():
                names.update(FILE_NAME.findall(file.read_text(encoding="utf-8", errors="replace")))
    return names


def remove_unused_grounds(folder: Path, grounds: set[str]) -> None:
    """Keep a ground while any plan in the folder needs it, a renamed copy included."""
    plans = [file for file in folder.glob("*.json*") if file.name != "mission.json"]
    for name in grounds - grounds_named_in(plans):
        with suppress(OSError):
            (folder / name).unlink()
