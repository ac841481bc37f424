"""The process that opens RViz 2 once the plan says how large the scene is."""

from pathlib import Path

import yaml

from drone_fleet_planner.base.files import write_text
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.ros.conversions.geometry import map_frame
from drone_fleet_planner.ros.markers.shapes import scene_size_m
from drone_fleet_planner.ros.namespace import prefixed
from drone_fleet_planner.ros.resources import resource_folder
from drone_fleet_planner.ros.startup.parameters import RvizParameters
from drone_fleet_planner.ros.startup.supervisor import supervised
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.plan_feed import PlanFeed
from drone_fleet_planner.ros.transport.runtime import Runtime


def main(runtime: Runtime, parameters: RvizParameters) -> None:
    node = runtime.main_node("rviz_starter", parameters)
    view = Path(parameters.out) / "fleet.rviz"
    write_text(view, view_for(PlanFeed(node, parameters.mission_id).wait(runtime)))
    with supervised(grace_s=3.0) as children:
        on_our_time = ["-p", "use_sim_time:=true", "-r", f"/clock:={names.CLOCK.path}"]
        children.start("rviz2", ["rviz2", "-d", str(view), "--ros-args", *on_our_time])
        runtime.spin_until(lambda: bool(children.reap()) or not children.running)


def view_for(plan: Plan) -> str:
    view = yaml.safe_load((resource_folder() / "config" / "fleet.rviz").read_text(encoding="utf-8"))
    manager = view["Visualization Manager"]
    camera = manager["Views"]["Current"]
    manager["Global Options"]["Fixed Frame"] = map_frame()
    camera["Target Frame"] = prefixed(camera["Target Frame"])
    for topic in (display["Topic"] for display in manager["Displays"] if "Topic" in display):
        topic["Value"] = names.resolved(topic["Value"])
    camera["Distance"] = round(1.15 * scene_size_m(plan))
    # Perspective enlarges the near, southern half.
    camera["Focal Point"]["Y"] = round(-0.13 * scene_size_m(plan))
    camera["Near Clip Distance"] = camera["Distance"] / 200
    return str(yaml.safe_dump(view))
