"""The map of how long ago each place was last seen: its data for the page's script, and its legend."""

from typing import Any

import numpy as np

from drone_fleet_planner.export.gis.footprints import FootprintTracer
from drone_fleet_planner.records.mission import Mission, fresh_for_s
from drone_fleet_planner.report.aims import TICKS_A_SECOND, packed_steps
from drone_fleet_planner.report.looks import recorded_looks
from drone_fleet_planner.report.scene import Scene
from drone_fleet_planner.report.svg_paths import ring_path
from drone_fleet_planner.report.views import cycle_text

OTHER_VIEW_SAMPLES = 60
"""Across a view that the plan does not have. There may be many, so they are traced coarsely."""


def shows_ages(scene: Scene, mission: Mission | None) -> bool:
    return mission is not None and scene.ground is not None and scene.plan.revisit_s > 0


def age_data(scene: Scene, mission: Mission) -> dict[str, Any]:
    """The page already has the ground of the plan's views, so only the times of the looks take room."""
    plan, looks = scene.plan, recorded_looks(scene.plan, mission)
    assert plan.ground is not None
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


def age_legend(scene: Scene) -> str:
    """The script colours the ramp, from the same list as the map."""
    return (
        '<div id="age-legend" class="live">'
        '<label><input type="checkbox" id="show-age" checked>Last seen</label>'
        f'<span>now<i class="key-ramp"></i>{cycle_text(fresh_for_s(scene.plan))} ago</span>'
        '<span><i class="key-overdue"></i>Longer ago</span>'
        '<span><i class="key-never"></i>Not yet</span></div>'
    )
