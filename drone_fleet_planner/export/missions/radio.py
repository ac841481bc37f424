"""What a plan's radio means for a mission: the power that it draws, and where it does not reach."""

from drone_fleet_planner.network.routing import min_energy_routing
from drone_fleet_planner.network.touring import OutOfReach, plan_network
from drone_fleet_planner.records.plan import Plan


def radio_powers_w(plan: Plan) -> list[float]:
    """What each drone's traffic draws, at the costliest of its stations."""
    power_w = min_energy_routing(plan_network(plan)).power_w
    return [float(power_w[list(tour.stations)].max()) * len(tour.stations) for tour in plan.assignments]


def unheard_places(unheard: OutOfReach) -> str:
    """As the end of a sentence. Empty if all are in reach."""
    named = (
        ("station", [str(station) for station in unheard.stations]),
        ("part of leg", [f"{start}-{end}" for start, end in unheard.legs]),
        ("part of the lane to station", [str(station) for station in unheard.lanes]),
    )
    return "; ".join(f"{kind}{'s' * (len(ids) > 1)} {', '.join(ids)}" for kind, ids in named if ids)
