"""How long ago each place was last seen, in a mission of sweeps or tours."""

from typing import Any

import numpy as np

from drone_fleet_planner.export.gis.footprints import FootprintTracer
from drone_fleet_planner.records.mission import Mission, fresh_for_s
from drone_fleet_planner.report.drawing.svg_paths import ring_path
from drone_fleet_planner.report.replay.looks import recorded_looks
from drone_fleet_planner.report.replay.tracks import TICKS_A_SECOND, packed_steps
from drone_fleet_planner.report.scene import Scene

OTHER_VIEW_SAMPLES = 60
"""Across a view that the plan does not have. There may be many, so they are traced coarsely."""


def age_data(scene: Scene, mission: Mission) -> dict[str, Any] | None:
    """The page already has the ground of the plan's views, so only the times of the looks take room."""
    plan = scene.plan
    if plan.ground is None or not plan.revisit_s:
        return None
    looks = recorded_looks(plan, mission)
    planned = {view: (s.id, order) for s in plan.stations for order, view in enumerate(s.view_poses)}
    tracer = FootprintTracer(plan.ground, plan.scenario, OTHER_VIEW_SAMPLES)
    rows = [
        (index, start_s * TICKS_A_SECOND, (end_s - start_s) * TICKS_A_SECOND)
        for index, spans in enumerate(looks.values())
        for start_s, end_s in spans
    ]
    return {
        "freshFor": fresh_for_s(plan),
        "shapes": [
            planned.get(view) or ring_path(tracer.seen_ground(view), scene.width_m / 400) for view in looks
        ],
        "packedLooks": packed_steps(np.reshape(rows, (-1, 3))),
    }
