"""The few lines that a command ends with."""

import math

from drone_fleet_planner.app.terminal import print_findings, print_row
from drone_fleet_planner.base.findings import counted
from drone_fleet_planner.export.places import unheard_places
from drone_fleet_planner.network.touring import out_of_reach
from drone_fleet_planner.records.mission import Mission
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.report.wording import duration, roles, span

LONG_TIME_S = 600
"""From here on, a time is also given in minutes or hours."""


def print_plan(plan: Plan) -> None:
    _print_fleet(plan)
    if plan.tours and plan.lanes:
        print_row("Battery", _pauses(plan))
    for part in plan.unseen:
        if not any(part.cause in warning for warning in plan.warnings):
            print_row("Unseen", f"{part.area_m2:,.0f} m²: {part.cause}")
    print_findings(plan.findings)
    if plan.credit:
        print_row("Terrain", plan.credit)


def print_mission(plan: Plan, mission: Mission) -> None:
    _print_fleet(plan)
    print_row(
        "Lifetime",
        f"{_seconds(mission.lifetime_s)}, {mission.lifetime_s / mission.limit_s:.1%} of the "
        f"{_seconds(mission.limit_s)} limit: {mission.end_reason}",
    )
    print_row(
        "Covered", f"{_seconds(mission.covered_s)}; {mission.utilisation:.1%} of the fleet's energy spent"
    )
    if plan.revisit_s and mission.longest_wait_s is not None:
        print_row(
            "Revisit",
            f"the longest that any ground waited for a look was {_seconds(mission.longest_wait_s)} "
            f"(planned {_seconds(plan.revisit_s)})",
        )
    for time_s, lap_s in mission.revisits:
        print_row("Tours", f"shared anew at {_seconds(time_s)}, for a revisit time of {_seconds(lap_s)}")
    print_row("Swaps", f"{_swaps(mission)} (switching {mission.switching}, routing {mission.routing})")
    reliefs = sum(event.kind == "relief" for event in mission.events)
    if reliefs or any(drone.energy_added_j for drone in mission.drones):
        gap = "some ground was overdue" if plan.tours else "a station stood empty"
        gaps = f"{gap} for {_seconds(mission.gap_s)}" if mission.gap_s else "no gap in the watch"
        print_row("Relief", f"{counted(reliefs, 'relief')}; {mission.batteries_used} batteries flown; {gaps}")
    flown = [drone for drone in mission.drones if drone.flight_j]
    if plan.lanes and (landed := [drone for drone in flown if drone.landed]):
        # An earlier battery may have come back emptier than the last.
        lowest_j = min(min((drone.energy_left_j, *drone.track.energy_j)) for drone in landed)
        lowest = lowest_j / plan.scenario.battery.capacity_j
        reserve = plan.scenario.battery.reserve_share
        print_row(
            "Landed", f"{len(landed)} of {len(flown)}, the lowest with {lowest:.0%} (reserve {reserve:.0%})"
        )
    print_findings(mission.findings)


def _seconds(seconds: float) -> str:
    if seconds < LONG_TIME_S:
        return f"{seconds:.4g} s"
    return f"{seconds:,.0f} s ({' '.join(duration(seconds).split())})"


def _print_fleet(plan: Plan) -> None:
    cameras, spares = plan.camera_drones, plan.scenario.relief.spares
    relays = len(plan.assignments) - cameras
    parts = roles(cameras, relays, spares)
    text = f"{cameras + relays + spares}" + (f" ({', '.join(parts)})" if len(parts) > 1 else "")
    if plan.useful_bound:
        text += f"; no plan can have fewer than {counted(plan.useful_bound, 'camera')}"
    print_row("Drones", text)
    if plan.ground is not None and plan.coverage_share is not None:
        # Rounded down, so that a gap never prints as 100 %.
        share = int(plan.coverage_share * 1e5 + 1e-6) / 1e5
        print_row("Coverage", f"{share:.3%} of {plan.ground.area.area / 1e6:.3g} km² ({plan.title})")
    if any(station.views for station in plan.stations):
        print_row("Views", _views(plan))
    if plan.tours:
        print_row("Tours", _tours(plan))
    if relays and (asked := plan.scenario.placement.drones):
        print_row(
            "Relays",
            f"{counted(relays, 'more drone')} must hover as {'relays' if relays > 1 else 'a relay'}, "
            f"on top of the {asked} that you asked for; --set radio.relays=false plans without",
        )
    if not plan.scenario.radio.relays and plan.ground_station:
        places = unheard_places(out_of_reach(plan))
        reach = f"cannot reach {places}" if places else "reaches every station and path"
        print_row("Radio", f"no relays; the launch point {reach}")


def _tours(plan: Plan) -> str:
    tours = [tour for tour in plan.assignments if not plan.stations[tour.stations[0]].is_relay]
    laps_s = [math.ceil(plan.lap_s(tour)) for tour in tours]
    return (
        f"{counted(len(plan.camera_poses), 'station')}, {span([len(tour.stations) for tour in tours])} "
        f"for each camera; a lap takes {span(laps_s)} s"
    )


def _pauses(plan: Plan) -> str:
    pauses_s = [round(pause_s) for tour in plan.tours for pause_s in plan.battery_pauses_s(tour)]
    return (
        f"with no spare drone, each battery change adds {span(pauses_s)} s to a lap; "
        "`drone-fleet size` counts the spares that avoid it"
    )


def _views(plan: Plan) -> str:
    if not plan.revisit_s:
        return "each camera holds one view"
    counts = [len(station.view_poses) for station in plan.stations if not station.is_relay]
    each = f"{span(counts)} for each {'station' if plan.tours else 'camera'}"
    return f"{sum(counts)}, {each}; every view comes round within {math.ceil(plan.revisit_s):,} s"


def _swaps(mission: Mission) -> str:
    if not mission.swaps:
        return "none would pay" if mission.switching == "optimal" else "none"
    undone = sum(swap.outcome == "undone" for swap in mission.swaps)
    text = f"{len(mission.swaps)}" + (f", {undone} undone" if undone else "")
    gain_s = mission.swaps[0].predicted_gain_s
    if mission.switching == "optimal" and gain_s > 0:
        text += f", predicted to gain {_seconds(gain_s)}"
    return text
