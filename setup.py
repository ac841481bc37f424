"""Puts msg/, srv/ and config/, which `drone-fleet run` needs, into the wheel."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithInterfaces(build_py):
    def run(self) -> None:
        super().run()
        share = Path(self.build_lib) / "drone_fleet_planner" / "ros" / "share"
        shutil.rmtree(share, ignore_errors=True)
        for folder in ("config", "msg", "srv"):
            shutil.copytree(folder, share / folder)


setup(cmdclass={"build_py": BuildWithInterfaces})
