"""The two XML files of a `.kmz`. Pilot 2 may rebuild the second from the first, so both say the same."""

import io
import math
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from xml.etree.ElementTree import Element

from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.energy.power import leg_time_s
from drone_fleet_planner.export.dji.aircraft import Model
from drone_fleet_planner.export.dji.failsafes import DjiFailsafe
from drone_fleet_planner.export.dji.waypoints import Waypoint
from drone_fleet_planner.export.output.markup import add, xml_text
from drone_fleet_planner.records.sweep import heading_change_deg
from drone_fleet_planner.scenario.aircraft import FlightSettings
from drone_fleet_planner.terrain.georeference import Georeference

NAMESPACES = {"xmlns": "http://www.opengis.net/kml/2.2", "xmlns:wpml": "http://www.dji.com/wpmz/1.0.6"}
FROM_TAKE_OFF = "relativeToStartPoint"
"""Absolute heights are above the geoid in one file and the ellipsoid in the other, so neither is used."""
STRAIGHT_AND_STOP = "toPointAndStopWithDiscontinuityCurvature"
"""Every other kind of turn leaves the line that was checked."""
APPROACH_M_S = 5.0
SHORTEST_COURSE_M = 2.0
"""On a leg that covers less ground, the aircraft keeps its heading."""
MAIN_GIMBAL = 0

Action = tuple[str, dict[str, object]]


@dataclass(frozen=True)
class Wayline:
    """All that one file holds."""

    model: Model
    georeference: Georeference
    pad: Point
    route: Sequence[Waypoint]
    flight: FlightSettings
    duration_s: float
    failsafe: DjiFailsafe
    author: str

    def height_m(self, waypoint: Waypoint) -> float:
        return round(waypoint.point[2] - self.pad[2], 2)


def kmz_bytes(wayline: Wayline) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, root in (("template.kml", _template(wayline)), ("waylines.wpml", _executable(wayline))):
            archive.writestr(zipfile.ZipInfo(f"wpmz/{name}"), xml_text(root), zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _template(wayline: Wayline) -> Element:
    root, folder = _document(wayline, wayline.author)
    _add_all(
        folder,
        templateType="waypoint",
        templateId=0,
        waylineCoordinateSysParam={"coordinateMode": "WGS84", "heightMode": FROM_TAKE_OFF},
        autoFlightSpeed=wayline.flight.speed_m_s,
        globalHeight=max(map(wayline.height_m, wayline.route)),
        gimbalPitchMode="manual",
        globalWaypointHeadingParam=_heading("followWayline"),
        globalWaypointTurnMode=STRAIGHT_AND_STOP,
        globalUseStraightLine=1,
    )
    own = dict.fromkeys(("useGlobalHeight", "useGlobalSpeed", "useGlobalHeadingParam"), 0)
    # With heights from take-off, DJI's own files give ellipsoidHeight that same number.
    _add_placemarks(folder, wayline, ("ellipsoidHeight", "height"), {**own, "useGlobalTurnParam": 1})
    _add_all(folder, payloadParam={"payloadPositionIndex": MAIN_GIMBAL, "imageFormat": wayline.model.lenses})
    return root


def _executable(wayline: Wayline) -> Element:
    root, folder = _document(wayline)
    _add_all(
        folder,
        templateId=0,
        executeHeightMode=FROM_TAKE_OFF,
        waylineId=0,
        distance=round(sum(math.dist(a.point, b.point) for a, b in pairwise(wayline.route)), 1),
        duration=round(wayline.duration_s, 1),
        autoFlightSpeed=wayline.flight.speed_m_s,
    )
    _add_placemarks(folder, wayline, ("executeHeight",), {})
    return root


def _document(wayline: Wayline, author: str = "") -> tuple[Element, Element]:
    """The root, and the folder that is to hold the route."""
    root, model, failsafe = Element("kml", NAMESPACES), wayline.model, wayline.failsafe
    document = add(root, "Document")
    if author:
        _add_all(document, author=author)
    _add_all(
        add(document, "wpml:missionConfig"),
        # The first and the last waypoint are straight above the pad, so neither of these crosses any ground.
        flyToWaylineMode="safely",
        finishAction="goHome",
        exitOnRCLost="goContinue" if failsafe.flies_on else "executeLostAction",
        executeRCLostAction="goBack" if failsafe.may_return else "landing",
        takeOffSecurityHeight=wayline.height_m(wayline.route[0]),
        globalTransitionalSpeed=min(wayline.flight.speed_m_s, APPROACH_M_S),
        globalRTHHeight=int(failsafe.own_return.height_m),
        droneInfo={"droneEnumValue": model.drone_code, "droneSubEnumValue": model.sub_code},
        payloadInfo={
            "payloadEnumValue": model.payload_code,
            "payloadSubEnumValue": 0,
            "payloadPositionIndex": MAIN_GIMBAL,
        },
    )
    return root, add(document, "Folder")


def _add_placemarks(folder: Element, wayline: Wayline, heights: Sequence[str], flags: dict[str, int]) -> None:
    route, heading_deg, groups = wayline.route, 0.0, 0
    for index, (waypoint, following) in enumerate(pairwise((*route, route[-1]))):
        here, there = waypoint.point, following.point
        has_course = math.dist(here[:2], there[:2]) >= SHORTEST_COURSE_M
        lat, lon = wayline.georeference.to_lat_lon(here[0], here[1])
        placemark = add(folder, "Placemark")
        add(placemark, "Point/coordinates", f"{lon:.9f},{lat:.9f}")
        _add_all(
            placemark,
            index=index,
            **dict.fromkeys(heights, wayline.height_m(waypoint)),
            waypointSpeed=_speed_m_s(wayline.flight, here, there),
            waypointHeadingParam=_heading("followWayline" if has_course else "fixed"),
            waypointTurnParam={"waypointTurnMode": STRAIGHT_AND_STOP, "waypointTurnDampingDist": 0},
            **flags,
            useStraightLine=1,
        )
        if actions := list(_actions(wayline, index, heading_deg)):
            _add_group(placemark, groups, index, actions)
            groups += 1
        if has_course:
            heading_deg = math.degrees(math.atan2(there[0] - here[0], there[1] - here[1]))
        elif waypoint.looks:
            heading_deg = waypoint.looks[-1].view.heading_deg


def _speed_m_s(flight: FlightSettings, start: Point, end: Point) -> float:
    """A file sets no rate of climb or descent, so a steep leg is flown more slowly."""
    if start == end:
        return flight.speed_m_s
    return math.floor(math.dist(start, end) / leg_time_s(flight, start, end) * 100 + 1e-6) / 100


def _heading(mode: str) -> dict[str, object]:
    """`followBadArc` is DJI's name for the shorter way round."""
    return {"waypointHeadingMode": mode, "waypointHeadingAngle": 0, "waypointHeadingPathMode": "followBadArc"}


def _actions(wayline: Wayline, index: int, heading_deg: float) -> Iterator[Action]:
    """`heading_deg` is the one that the aircraft arrives with."""
    model = wayline.model
    camera: dict[str, object] = {"payloadPositionIndex": MAIN_GIMBAL}
    if model.actions_name_lenses:
        camera["payloadLensIndex"] = model.lenses
    if index == 0:
        suffix = f"drone{wayline.failsafe.own_return.drone}"
        yield "startRecord", {"fileSuffix": suffix, **camera, "useGlobalPayloadLensIndex": 1}
    for view, hover_s in wayline.route[index].looks:
        way = "clockwise" if heading_change_deg(heading_deg, view.heading_deg) >= 0 else "counterClockwise"
        heading_deg = round(heading_change_deg(0, view.heading_deg), 2)
        yield "rotateYaw", {"aircraftHeading": heading_deg, "aircraftPathMode": way}
        yield "gimbalRotate", _aim(view.pitch_deg, heading_deg if model.pans else None)
        yield "hover", {"hoverTime": hover_s}
    if index == len(wayline.route) - 1:
        yield "stopRecord", camera


def _aim(pitch_deg: float, heading_deg: float | None) -> dict[str, object]:
    """With no heading, the gimbal only tilts."""
    return {
        "gimbalHeadingYawBase": "north",
        "gimbalRotateMode": "absoluteAngle",
        "gimbalPitchRotateEnable": 1,
        "gimbalPitchRotateAngle": round(pitch_deg, 2),
        "gimbalRollRotateEnable": 0,
        "gimbalRollRotateAngle": 0,
        "gimbalYawRotateEnable": int(heading_deg is not None),
        "gimbalYawRotateAngle": heading_deg or 0,
        "gimbalRotateTimeEnable": 0,
        "gimbalRotateTime": 0,
        "payloadPositionIndex": MAIN_GIMBAL,
    }


def _add_group(placemark: Element, number: int, index: int, actions: Sequence[Action]) -> None:
    group = add(placemark, "wpml:actionGroup")
    _add_all(
        group,
        actionGroupId=number,
        actionGroupStartIndex=index,
        actionGroupEndIndex=index,
        actionGroupMode="sequence",
        actionTrigger={"actionTriggerType": "reachPoint"},
    )
    for order, (name, values) in enumerate(actions):
        _add_all(
            group, action={"actionId": order, "actionActuatorFunc": name, "actionActuatorFuncParam": values}
        )


def _add_all(parent: Element, /, **values: object) -> None:
    """Elements of DJI's namespace. A dictionary gives nested ones."""
    for name, value in values.items():
        if isinstance(value, dict):
            _add_all(add(parent, f"wpml:{name}"), **value)
        else:
            add(parent, f"wpml:{name}", value)
