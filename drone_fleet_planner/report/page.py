"""Filling the page's template and putting its style sheet and scripts inside it."""

from html import escape
from pathlib import Path
from string import Template

from drone_fleet_planner.base.files import write_text
from drone_fleet_planner.export.output.folder import Destination, exporting
from drone_fleet_planner.records.mission import Mission
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.report import ages, answer, returns, tables, tours, views
from drone_fleet_planner.report.data import script_data
from drone_fleet_planner.report.legend import legend
from drone_fleet_planner.report.map import map_svg
from drone_fleet_planner.report.pilots import sheets
from drone_fleet_planner.report.pilots.briefing import Briefing
from drone_fleet_planner.report.scene import build_scene

SCRIPTS = (
    "state.js",
    "cameras.js",
    "ages.js",
    "map.js",
    "relief.js",
    "view3d.js",
    "charts.js",
    "timeline.js",
    "sheets.js",
)
"""They share one scope, in this order."""


def write_report(plan: Plan, mission: Mission | None, folder: str | Path) -> Path:
    """Write `report.html` into `folder`, and return its path."""
    path = Path(folder) / "report.html"
    write_text(path, render_report(plan, mission))
    return path


def write_pilot_sheets(briefing: Briefing, folder: Destination) -> Path:
    """Write `pilots.html` into `folder`, and return its path."""
    with exporting(briefing.plan, folder) as export:
        page = Template(_source("pilots.html")).substitute(
            title=escape(briefing.plan.title),
            stamp=export.stamp,
            style=_source("sheets.css"),
            sheets=sheets.sheets(briefing),
        )
        return export.add("pilots.html", page)


def render_report(plan: Plan, mission: Mission | None) -> str:
    scene = build_scene(plan)
    traits = {"flown": mission is not None, "crowded": scene.is_crowded, "bare": plan.ground is None}
    traits |= {"aimed": scene.has_views, "sweeps": plan.revisit_s > 0, "tours": bool(plan.tours)}
    share_title = "Fresh share" if plan.revisit_s else "Area in view"
    has_faults = mission is not None and any(event.kind == "camera" for event in mission.events)
    return Template(_source("report.html")).substitute(
        title=escape(plan.title),
        kind="Mission report" if mission else "Plan",
        traits=" ".join(trait for trait, holds in traits.items() if holds),
        whereabouts=escape(answer.whereabouts(plan)),
        headline=escape(answer.headline(plan, mission)),
        subhead=escape(answer.subhead(plan, mission)),
        tiles=answer.tiles(plan, mission),
        warnings=answer.warnings(scene, mission),
        map=map_svg(scene),
        legend=legend(scene, mission is not None, has_faults),
        age_legend=ages.age_legend(scene) if ages.shows_ages(scene, mission) else "",
        coverage_title=share_title if plan.ground else "Stations held",
        coverage_note=escape(views.fresh_share_note(plan, mission)),
        tours=tours.tour_table(scene, mission is not None),
        stations=tables.unseen_table(scene) + tables.station_table(scene) + views.view_table(scene),
        returns=returns.return_table(plan),
        records=tables.event_log(mission) + tables.drone_table(plan, mission) if mission else "",
        basis=tables.basis(plan, mission),
        pilots=sheets.sheets_card(plan),
        credit=f"<br>Terrain {escape(plan.credit)}" if plan.credit else "",
        data=script_data(scene, mission),
        style=_source("drawing.css") + _source("report.css") + _source("sheets.css"),
        script="\n".join(_source(name) for name in SCRIPTS),
    )


def _source(name: str) -> str:
    return (Path(__file__).parent / "assets" / name).read_text(encoding="utf-8")
