"""A `.kmz` for each drone and battery: out by a lane, hold, sweep or tour, and home."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.export.dji.aircraft import Model, model_for
from drone_fleet_planner.export.dji.failsafes import DjiFailsafe, dji_failsafes
from drone_fleet_planner.export.dji.timing import dji_pace
from drone_fleet_planner.export.dji.waypoints import STEP_M, route_of, with_spaced_corners
from drone_fleet_planner.export.dji.wpml import Wayline, kmz_bytes
from drone_fleet_planner.export.missions.clearance import cleared, from_the_ground
from drone_fleet_planner.export.missions.sorties import Sortie, plan_sorties
from drone_fleet_planner.export.output.folder import Export, exporting
from drone_fleet_planner.export.places import all_paths, placed_ground
from drone_fleet_planner.flight.geofence import crosses_the_180th_meridian, fleet_boundary
from drone_fleet_planner.flight.returns import named_drones
from drone_fleet_planner.planning.preparation import USUAL_CEILING_M, with_relays
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.terrain.ground import Ground

PRODUCT = "A DJI mission"
UNTRIED = (
    "No file from this program has been imported into DJI Pilot 2 or flown. Check the route and its "
    "heights in Pilot 2, and fly it first over open ground, in sight."
)
LEAST_RESERVE_SHARE = 0.25
"""The aircraft's own low-battery Return should not start before the route ends."""
_PAD_SLACK_M = 0.5
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DjiMissions:
    """What a plan's pilots fly."""

    plan: Plan
    """As flown: from the ground, with no relays, and with the reserve that is kept."""
    model: Model
    sorties: tuple[Sortie, ...]
    failsafes: tuple[DjiFailsafe, ...]
    leaves_out_relays: bool


def write_missions(plan: Plan, folder: str | Path, flights: int = 1) -> tuple[Path, ...]:
    """Write `drone-N.kmz` for each camera drone. Nothing is written unless every mission can be flown.

    A touring drone also gets `drone-N-battery-2.kmz` and so on: up to `flights`, and until its lap is whole.
    The missions and sheets of any earlier export are removed.
    """
    plan = cleared(plan)
    with exporting(plan, folder) as export:
        return tuple(add_files(plan_missions(plan, flights), export))


def plan_missions(plan: Plan, flights: int = 1) -> DjiMissions:
    """Raises `InfeasibleError` unless a DJI aircraft can fly all of it."""
    ground, georeference = placed_ground(plan, PRODUCT)
    model, has_relays = model_for(plan), len(plan.assignments) > plan.camera_drones
    reserve_share = max(plan.scenario.battery.reserve_share, LEAST_RESERVE_SHARE)
    scenario = with_overrides(plan.scenario, {"radio.relays": False, "battery.reserve_share": reserve_share})
    plan = with_spaced_corners(from_the_ground(with_relays(replace(plan, scenario=scenario))))
    _check_pads(plan, ground)
    if crosses_the_180th_meridian(fleet_boundary(ground.area, all_paths(plan)), georeference):
        raise InfeasibleError(
            "These flights are at the 180th meridian, and DJI does not say how a route crosses it.",
            "Keep the area and the launch point some hundreds of metres to one side of it.",
            Kind.AUTOPILOT,
        )
    failsafes = dji_failsafes(plan, ground)
    return DjiMissions(plan, model, plan_sorties(plan, dji_pace(scenario), flights), failsafes, has_relays)


def add_files(missions: DjiMissions, export: Export) -> dict[Path, Sortie]:
    """Returns what each file flies, and logs what its pilot should know."""
    sorties = {
        export.add(file_name(sortie), kmz_bytes(_wayline(missions, sortie, export.stamp))): sortie
        for sortie in missions.sorties
    }
    for finding in _findings(missions):
        _log.warning(finding)
    return sorties


def file_name(sortie: Sortie) -> str:
    """A route is named after its file, and DJI's cloud software refuses a name with an underscore."""
    return f"{sortie.name.replace(' ', '-')}.kmz"


def _check_pads(plan: Plan, ground: Ground) -> None:
    for station, (pad, *_) in enumerate(plan.lanes):
        if not abs(pad[2] - ground.height_at(pad[0], pad[1])) <= _PAD_SLACK_M:
            raise InfeasibleError(
                f"The lane of station {station} does not start on the ground, from which a DJI mission "
                "counts every height.",
                "Run `drone-fleet plan` again.",
                Kind.LAUNCH,
                station=station,
            )


def _wayline(missions: DjiMissions, sortie: Sortie, stamp: str) -> Wayline:
    plan = missions.plan
    return Wayline(
        missions.model,
        placed_ground(plan, PRODUCT)[1],
        plan.lanes[sortie.stations[0]][0],
        route_of(plan, sortie),
        dji_pace(plan.scenario).flight,
        sortie.flight.time_s,
        missions.failsafes[sortie.drone],
        f"{stamp}; terrain {plan.credit}" if plan.credit else stamp,
    )


def _findings(missions: DjiMissions) -> Iterator[Finding]:
    plan, coverage = missions.plan, missions.plan.scenario.coverage
    if (lap_s := max(sortie.lap_s for sortie in missions.sorties)) > plan.promised_revisit_s:
        yield Finding(
            Kind.REVISIT,
            f"These missions may take {lap_s:.0f} s between two looks, against the plan's "
            f"{plan.promised_revisit_s:.0f} s, since the aircraft turns, tilts its camera and settles one "
            "after another.",
            facts={"revisit_s": lap_s},
        )
    if high := [drone for drone, own in enumerate(missions.failsafes) if own.highest_m > USUAL_CEILING_M]:
        yield Finding(
            Kind.AIRSPACE,
            f"The route or the Return of {named_drones(high)} is more than {USUAL_CEILING_M:.0f} m above the "
            "pad.",
            "If Pilot 2 will not accept the Max Altitude that is given, do not fly: plan again with "
            "<launch.point> on higher ground.",
            {"drones": tuple(high)},
        )
    if min(coverage.position_margin_m, coverage.height_margin_m) < STEP_M:
        yield Finding(
            Kind.COVERAGE,
            f"Some views are taken {STEP_M:g} m from their station, which is more than the plan's margins "
            "allow for.",
        )
    if not missions.model.is_documented:
        yield Finding(
            Kind.AUTOPILOT,
            f"The codes for {plan.scenario.aircraft} come from other people's files, not from DJI's "
            "reference.",
            "Check that Pilot 2 shows the right aircraft and lenses.",
        )
    if missions.leaves_out_relays:
        yield Finding(
            Kind.RADIO,
            "The plan's relays get no mission, since a DJI aircraft talks only to its own remote control.",
        )
