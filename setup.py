"""Makes a pip install a ROS 2 package: its files go where colcon puts them, and into the ament index."""

from glob import glob

from setuptools import setup

PACKAGE = "drone_fleet_planner"
SHARED = {
    "action": "*.action",
    "config": "*.*",
    "examples": "*.*",
    "launch": "*.py",
    "msg": "*.msg",
    "srv": "*.srv",
}
EXECUTABLES = ("drone", "drone-fleet", "fleet_process", "monitor", "planner")

setup(
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        *((f"share/{PACKAGE}/{folder}", glob(f"{folder}/{files}")) for folder, files in SHARED.items()),
        (f"lib/{PACKAGE}", [f"scripts/{name}" for name in EXECUTABLES]),
    ]
)
