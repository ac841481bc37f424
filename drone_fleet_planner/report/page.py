"""Gathering what the report shows."""

from pathlib import Path

from drone_fleet_planner.base.files import write_text
from drone_fleet_planner.records.mission import Mission
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.report.drawing.legend import legend
from drone_fleet_planner.report.drawing.map import map_drawing
from drone_fleet_planner.report.pilots.sheets import report_sheets
from drone_fleet_planner.report.replay.data import script_data
from drone_fleet_planner.report.scene import build_scene
from drone_fleet_planner.report.templating import render
from drone_fleet_planner.report.text.answer import answer
from drone_fleet_planner.report.text.basis import basis
from drone_fleet_planner.report.text.tables import returns, tables


def write_report(plan: Plan, mission: Mission | None, folder: str | Path) -> Path:
    """Write `report.html` into `folder`, and return its path."""
    scene, path = build_scene(plan), Path(folder) / "report.html"
    traits = {
        "flown": mission is not None,
        "crowded": scene.is_crowded,
        "bare": plan.ground is None,
        "aimed": scene.has_views,
        "sweeps": plan.revisit_s > 0,
        "tours": bool(plan.tours),
    }
    page = render(
        "report.html",
        title=plan.title,
        credit=plan.credit,
        traits=[trait for trait, holds in traits.items() if holds],
        **answer(scene, mission),
        map=map_drawing(scene),
        legend=legend(scene, mission),
        tables=tables(scene, mission),
        returns=returns(plan),
        basis=basis(plan, mission),
        pilots=report_sheets(plan),
        data=script_data(scene, mission),
    )
    write_text(path, page)
    return path
