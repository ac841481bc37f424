"""Settings that say what counts as seen, and how stations are found."""

import math
from dataclasses import dataclass

from drone_fleet_planner.scenario.fields import PX_PER_M_FOR_TASK, setting


@dataclass(frozen=True)
class CameraSettings:
    """The image, the lens and the gimbal, and the resolution that is needed."""

    width_px: int = setting(1920, "Pixels on the image's long side, which lies across the nose.", 16, 100_000)
    height_px: int = setting(1080, "Pixels on the short side.", 16, 100_000)
    fov_deg: float = setting(120.0, "Field of view across the long side.", 1, 170)
    px_per_m: float = setting(1.0, "The least resolution on the ground.", 0.01, 1000)
    min_pitch_deg: float = setting(-90.0, "The gimbal's lowest pitch: -90 is straight down.", -180, 90)
    max_pitch_deg: float = setting(-90.0, "The gimbal's highest pitch: 0 is level.", -90, 90)
    dwell_s: float = setting(3.0, "How long a sweeping camera holds each view.", 0.1, 600)
    turn_deg_s: float = setting(30.0, "How fast heading and pitch change between views.", 1, 360)
    sensor: str = setting("wide", "Which of the aircraft's cameras is used.", choices=("wide", "thermal"))
    diagonal_fov_deg: float | None = setting(
        None, "Field of view across the image's diagonal, in place of fov_deg.", 1, 170
    )
    task: str | None = setting(
        None, "What the images are for, in place of px_per_m.", choices=tuple(PX_PER_M_FOR_TASK)
    )

    @property
    def tilts(self) -> bool:
        """Whether it can look anywhere but straight down."""
        return self.max_pitch_deg > -90

    @property
    def tan_across(self) -> float:
        return math.tan(math.radians(self.fov_deg) / 2)

    @property
    def tan_along(self) -> float:
        return self.tan_across * self.height_px / self.width_px

    @property
    def max_height_m(self) -> float:
        """The greatest height above a point at which it is imaged sharply enough."""
        return self.width_px / 2 / (self.tan_across * self.px_per_m)


@dataclass(frozen=True)
class CoverageSettings:
    """How much must be seen, how often, and with what margins for error."""

    goal: float = setting(1.0, "The share of the area to see.", 0.01, 1)
    tolerance: float = setting(
        6e-5, "The share of the area that may stay unseen, in specks, where that saves a drone.", 0, 0.001
    )
    target_height_m: float = setting(0.0, "Height above the ground of what is being watched.", 0, 500)
    position_margin_m: float = setting(0.0, "Coverage holds with stations this far off sideways.", 0, 500)
    height_margin_m: float = setting(0.0, "Coverage holds with stations this far off in height.", 0, 500)
    heading_margin_deg: float = setting(0.0, "Coverage holds with headings this far off.", 0, 45)
    pitch_margin_deg: float = setting(0.0, "Coverage holds with a camera that tilts this far off.", 0, 20)
    min_grazing_deg: float = setting(0.0, "The least angle between a line of sight and the ground.", 0, 60)
    revisit_s: float = setting(
        0.0,
        "The longest that any point waits between two looks. At 0 each drone holds one view. "
        "With placement.drones the default is least, and with no gimbal it is 0.",
        0,
        86_400,
        unlimited="least",
    )


@dataclass(frozen=True)
class PlacementSettings:
    """The method that finds stations, and its effort."""

    method: str = setting("search", "How stations are found.", choices=("search", "paper"))
    drones: int | None = setting(
        None, "Use this many camera drones, and see the most possible as often as possible.", 1, 1000
    )
    effort: float = setting(1.0, "Search time, relative. More may find a smaller fleet.", 0.01, 1000)
    heading_deg: float | None = setting(None, "One fixed heading for every station.", 0, 360)
    objective: str = setting(
        "lifetime",
        "What stations move for once their number is fixed.",
        choices=("lifetime", "radio", "none"),
    )
    seed: int = setting(0, "The same seed gives the same plan.", 0, 2**32 - 1)
    tours: bool = setting(True, "Let a drone tour several stations, where coverage.revisit_s leaves it time.")
