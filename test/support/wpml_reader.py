"""Reads a DJI `.kmz` and steps through it as an aircraft would. It shares no code with the writer."""

import math
import zipfile
from typing import NamedTuple
from xml.dom import minidom

from pyproj import Geod

EARTH = Geod(ellps="WGS84")
KML, WPML = "http://www.opengis.net/kml/2.2", "http://www.dji.com/wpmz/"
KML_NAMES = {"kml", "Document", "Folder", "Placemark", "Point", "coordinates"}


class Node:
    """An element, whose children are found by name."""

    def __init__(self, element):
        self.name = element.localName
        assert element.namespaceURI.startswith(KML if self.name in KML_NAMES else WPML), self.name
        self.children = [Node(child) for child in element.childNodes if child.nodeType == child.ELEMENT_NODE]
        self.text = "".join(c.data for c in element.childNodes if c.nodeType == c.TEXT_NODE).strip()

    def all(self, name):
        return [child for child in self.children if child.name == name]

    def one(self, path):
        node = self
        for name in path.split("/"):
            (node,) = node.all(name)
        return node

    def __getitem__(self, path):
        text = self.one(path).text
        try:
            return float(text)
        except ValueError:
            return text

    def paths(self):
        return {self.name} | {f"{self.name}/{path}" for child in self.children for path in child.paths()}


class Waypoint(NamedTuple):
    lat: float
    lon: float
    height_m: float
    speed_m_s: float
    heading_mode: str
    turn_mode: str
    actions: list
    """Each is its name and the node of its parameters."""


class Kmz:
    def __init__(self, path):
        with zipfile.ZipFile(path) as archive:
            self.template, self.executable = (
                Node(minidom.parseString(archive.read(f"wpmz/{name}")).documentElement).one("Document")
                for name in ("template.kml", "waylines.wpml")
            )
        self.config, self.folder = self.executable.one("missionConfig"), self.executable.one("Folder")
        assert self.folder["executeHeightMode"] == "relativeToStartPoint"
        assert self.template["Folder/waylineCoordinateSysParam/heightMode"] == "relativeToStartPoint"
        assert self.folder["templateId"] == self.template["Folder/templateId"]

    def flown(self):
        """The route that the aircraft is sent."""
        return [
            _waypoint(
                index,
                mark,
                mark["executeHeight"],
                mark["waypointSpeed"],
                mark["waypointHeadingParam/waypointHeadingMode"],
                mark["waypointTurnParam/waypointTurnMode"],
            )
            for index, mark in enumerate(self.folder.all("Placemark"))
        ]

    def rebuilt(self):
        """The route that follows from the template, where a flag chooses between two values."""
        folder = self.template.one("Folder")
        choices = (
            ("useGlobalHeight", "globalHeight", "height"),
            ("useGlobalSpeed", "autoFlightSpeed", "waypointSpeed"),
            (
                "useGlobalHeadingParam",
                "globalWaypointHeadingParam/waypointHeadingMode",
                "waypointHeadingParam/waypointHeadingMode",
            ),
            ("useGlobalTurnParam", "globalWaypointTurnMode", "waypointTurnParam/waypointTurnMode"),
        )
        return [
            _waypoint(
                index,
                mark,
                *(
                    folder[shared] if mark.all(flag) and mark[flag] else mark[own]
                    for flag, shared, own in choices
                ),
            )
            for index, mark in enumerate(folder.all("Placemark"))
        ]


def _waypoint(index, mark, *values):
    assert mark["index"] == index
    lon, lat = map(float, mark["Point/coordinates"].split(","))
    groups = [
        group for group in mark.all("actionGroup") if group["actionTrigger/actionTriggerType"] == "reachPoint"
    ]
    assert all(group["actionGroupStartIndex"] == group["actionGroupEndIndex"] == index for group in groups)
    actions = [action for group in groups for action in group.all("action")]
    named = [(action["actionActuatorFunc"], action.one("actionActuatorFuncParam")) for action in actions]
    return Waypoint(lat, lon, *values, named)


def leg(start, end):
    """Its bearing, and its length in space."""
    bearing_deg, _, across_m = EARTH.inv(start.lon, start.lat, end.lon, end.lat)
    return bearing_deg, math.hypot(across_m, end.height_m - start.height_m)


def flying_s(start, end, acceleration_m_s2=1.7):
    """From rest to rest."""
    length_m, speed_m_s = leg(start, end)[1], start.speed_m_s
    if length_m < speed_m_s**2 / acceleration_m_s2:
        return 2 * math.sqrt(length_m / acceleration_m_s2)
    return length_m / speed_m_s + speed_m_s / acceleration_m_s2


class Hover(NamedTuple):
    waypoint: Waypoint
    heading_deg: float
    pitch_deg: float
    time_s: float
    is_recorded: bool


def replay(route, turn_deg_s=30):
    """Every hover, and the time from the first waypoint to the last. It turns the way that it is told."""
    hovers, time_s, heading_deg, pitch_deg, is_recording = [], 0.0, 0.0, 0.0, False
    for waypoint, following in zip(route, [*route[1:], None], strict=True):
        for name, values in waypoint.actions:
            is_recording = name == "startRecord" or (is_recording and name != "stopRecord")
            if name == "rotateYaw":
                sense = {"clockwise": 1, "counterClockwise": -1}[values["aircraftPathMode"]]
                time_s += (sense * (values["aircraftHeading"] - heading_deg) + 1) % 360 / turn_deg_s
                heading_deg = values["aircraftHeading"]
            elif name == "gimbalRotate" and values["gimbalPitchRotateEnable"]:
                time_s += abs(values["gimbalPitchRotateAngle"] - pitch_deg) / turn_deg_s
                pitch_deg = values["gimbalPitchRotateAngle"]
            elif name == "hover":
                time_s += values["hoverTime"]
                hovers.append(
                    Hover(waypoint, heading_deg % 360, pitch_deg, values["hoverTime"], is_recording)
                )
        if following:
            time_s += flying_s(waypoint, following)
            if waypoint.heading_mode == "followWayline":
                heading_deg = leg(waypoint, following)[0]
    assert not is_recording
    return hovers, time_s
