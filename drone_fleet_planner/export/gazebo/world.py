"""A Gazebo world: the terrain and the launch pads, placed on the Earth."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Transformer

from drone_fleet_planner.base.geometry import Floats, Point
from drone_fleet_planner.export.gazebo.mesh import obj_text, world_mesh
from drone_fleet_planner.export.gis.shading import as_jpeg, resampled, terrain_colours
from drone_fleet_planner.export.missions.clearance import from_the_ground
from drone_fleet_planner.export.output.folder import Destination, exporting
from drone_fleet_planner.export.output.markup import add, add_each, xml_text
from drone_fleet_planner.export.places import placed_ground
from drone_fleet_planner.flight.pads import spare_pads
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.terrain.georeference import Georeference
from drone_fleet_planner.terrain.ground import Ground

PAD_RADIUS_M = 1.0
PAD_THICKNESS_M = 1.0
SPAWN_HEIGHT_M = 0.5
TEXTURE_PX = 1024


@dataclass(frozen=True)
class World:
    name: str
    """For `PX4_GZ_WORLD`. The file has the same name."""
    file: Path
    pads: tuple[Point, ...]
    """In `map`: one for each drone that has a station, then one for each spare."""
    spawn_poses: tuple[Point, ...]
    """For `PX4_GZ_MODEL_POSE`: metres east, north and up from the world's origin, just over each pad."""
    mesh_error_m: float


def write_world(
    plan: Plan, folder: Destination, pads: Sequence[Point] | None = None, speed: float = 1.0
) -> World:
    """Write NAME.sdf and its terrain. The origin is the launch point. `pads` replaces the plan's own.

    The world runs at `speed` times real time.
    """
    ground, georeference = placed_ground(plan, "A Gazebo world")
    origin, pads = (plan.launch_point or pads[0], tuple(pads)) if pads else _launch_site(plan, ground)
    name = world_name(plan.title)
    pad_radius_m = min(PAD_RADIUS_M, plan.scenario.flight.separation_m / 4)
    mesh, terrain = world_mesh(ground, pads, pad_radius_m), f"{name}_terrain"
    credit = f"# {' '.join(plan.credit.split())}\n" if plan.credit else ""
    mesh_text = credit + obj_text(mesh, _in_world(georeference, origin, mesh.vertices), terrain)

    pad_tops = _in_world(georeference, origin, pads)
    root = Element("sdf", version="1.9")
    world = add(root, "world", name=name)
    _add_surroundings(world, georeference, origin, speed)
    _add_terrain(world, f"{terrain}.obj")
    for number, top in enumerate(pad_tops):
        _add_pad(world, number, top, pad_radius_m)
    material = f"newmtl {terrain}\nKa 1 1 1\nKd 1 1 1\nKs 0 0 0\nmap_Kd {terrain}.jpg\n"
    texture = terrain_colours(resampled(ground, TEXTURE_PX))[::-1]
    with exporting(plan, folder) as export:
        export.add(f"{terrain}.obj", mesh_text)
        export.add(f"{terrain}.mtl", material)
        export.add(f"{terrain}.jpg", as_jpeg(texture, quality=85))
        file = export.add(f"{name}.sdf", xml_text(root, export.stamp))
    spawn_poses = tuple((east, north, up + SPAWN_HEIGHT_M) for east, north, up in pad_tops.tolist())
    return World(name, file, pads, spawn_poses, mesh.max_error_m)


def world_name(title: str) -> str:
    """Gazebo puts the name in its topics, and PX4 in shell commands, so it is kept plain."""
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode().lower()
    name = "_".join(re.findall("[a-z0-9]+", plain))[:48]
    # PX4 finds the world by cutting "/world/" and "/clock" out of a topic, and SDF reserves "world".
    return (
        name if name[:1].isalpha() and not name.startswith(("world", "clock")) else f"site_{name}".strip("_")
    )


def _launch_site(plan: Plan, ground: Ground) -> tuple[Point, tuple[Point, ...]]:
    plan = from_the_ground(plan)
    launch_point = plan.launch_point
    assert launch_point is not None
    spares = spare_pads(ground, plan.scenario.flight, launch_point, plan.lanes, plan.scenario.relief.spares)
    return launch_point, (*(plan.lanes[tour.stations[0]][0] for tour in plan.assignments), *spares)


def _in_world(georeference: Georeference, origin: Point, points: ArrayLike) -> Floats:
    """Gazebo's frame is flat, so far ground lies lower in it: 2 m at 5 km. Its GPS undoes the same curve."""
    lat_0, lon_0 = (float(angle) for angle in georeference.to_lat_lon(origin[0], origin[1]))
    to_world = Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=WGS84 "
        f"+step +proj=topocentric +ellps=WGS84 +lat_0={lat_0} +lon_0={lon_0} +h_0={float(origin[2])}"
    )
    x, y, z = np.asarray(points, dtype=float).T
    lat, lon = georeference.to_lat_lon(x, y)
    return np.column_stack(to_world.transform(lon, lat, z))


def _add_surroundings(world: Element, georeference: Georeference, origin: Point, speed: float) -> None:
    """There is no <plugin>: a single one would turn off all those in PX4's server configuration."""
    physics = add(world, "physics", type="ode")
    add_each(
        physics, max_step_size=0.004, real_time_factor=f"{speed:g}", real_time_update_rate=f"{250 * speed:g}"
    )
    add(world, "gravity", "0 0 -9.8")
    add_each(add(world, "scene"), ambient="0.5 0.5 0.5 1", background="0.72 0.82 0.92 1", grid="false")
    sun = add(world, "light", name="sun", type="directional")
    add_each(sun, direction="0.5 -0.5 -0.71", diffuse="0.7 0.7 0.7 1", cast_shadows="true")
    lat, lon = georeference.to_lat_lon(origin[0], origin[1])
    add_each(
        add(world, "spherical_coordinates"),
        surface_model="EARTH_WGS84",
        world_frame_orientation="ENU",
        latitude_deg=f"{lat:.9f}",
        longitude_deg=f"{lon:.9f}",
        elevation=f"{origin[2]:.3f}",
        heading_deg=0,
    )


def _add_fixed_body(world: Element, name: str, place: ArrayLike) -> tuple[Element, Element]:
    """Returns its collision and its visual, which still lack a geometry."""
    model = add(world, "model", name=name)
    add_each(model, static="true", pose=" ".join(f"{metres:.3f}" for metres in np.ravel(place)) + " 0 0 0")
    link = add(model, "link", name="link")
    return add(link, "collision", name="collision"), add(link, "visual", name="visual")


def _add_terrain(world: Element, mesh_file: str) -> None:
    for part in _add_fixed_body(world, "terrain", (0, 0, 0)):
        add(part, "geometry/mesh/uri", mesh_file)


def _add_pad(world: Element, number: int, top: Floats, radius_m: float) -> None:
    collision, visual = _add_fixed_body(world, f"pad_{number}", top - (0, 0, PAD_THICKNESS_M / 2))
    for part in (collision, visual):
        add(part, "geometry/box/size", f"{2 * radius_m:g} {2 * radius_m:g} {PAD_THICKNESS_M:g}")
    add_each(add(visual, "material"), ambient="0.9 0.62 0 1", diffuse="0.9 0.62 0 1")
