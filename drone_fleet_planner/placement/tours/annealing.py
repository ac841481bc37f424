"""Rounds of improvement for tours, and how the price of time is set for each kind of request."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from drone_fleet_planner.placement.site import Site
from drone_fleet_planner.placement.tours.layout import TourLayout
from drone_fleet_planner.placement.views.goals import AllSeen, Goal, ShareSeen

_ROUNDS = 70
_LEAST_ROUNDS = 12
_VISITS = 8
"""To each station, in a round."""
_HEAT = 0.008
"""The time that a move may lose at the start, as a share of the crossing time."""
_PRICE = 0.5
"""At first a crossing is worth this share of the targets in a square as wide as a station sees."""
_GROWTH = 0.006
_MENDING_GROWTH = 0.02
"""How fast an unseen target grows heavier, in roots of the price."""
_FORGOTTEN_SHARE = 0.03
_STATIONS_TO_A_TRY = 12
_SETTLING_ROUNDS = 6
"""Stations are kept, and nothing is proved, until the weights have had this long to find their level."""
_ROUNDS_TO_A_PROOF = 3
_ROUTING_EFFORT = 0.03
_PRICE_STEP = 1.25
_MOST_MENDING_ROUNDS = 150


def crossing_s(site: Site) -> float:
    """The time to fly as far as a station sees, and take one view there. It sets the search's scale."""
    flight = site.scenario.flight
    return site.footprint_m / flight.speed_m_s + flight.stop_s + site.scenario.camera.dwell_s


def shorten_laps(tours: TourLayout, goal: Goal, effort: float, report: Callable[[float], None]) -> bool:
    """Make the longest lap short. False if the goal could not then be proved again."""
    layout = tours.layout
    sees_all = isinstance(goal, AllSeen)
    for number, left in _rounds(tours, effort, _GROWTH * sees_all, report):
        if number >= _SETTLING_ROUNDS and number % (_ROUNDS_TO_A_PROOF * (1 if sees_all else 4)) == 0:
            goal.prove()
        if isinstance(goal, ShareSeen):
            _steer_price(tours, max(goal.may_miss, 0.5) / max(layout.unseen, 0.5))
        else:
            layout.unpad_unseen()
            layout.forget_weights(_FORGOTTEN_SHARE * min(3 * left, 1))
    for _ in range(_MOST_MENDING_ROUNDS):
        if goal.is_near() and goal.prove():
            tours.reroute(1.0)
            tours.reroute(1.0, afresh=True)
            return True
        growth = _MENDING_GROWTH * math.sqrt(tours.price) * sees_all
        tours.price /= 1 if sees_all else _PRICE_STEP**0.25
        tours.improve(_VISITS / 2, 0.0, growth, saves_time=False)
        if not goal.is_near():
            layout.unpad_unseen()
            _try_stations(tours)
    return False


def see_most(
    tours: TourLayout,
    lap_s: Callable[[], float],
    limit_s: float,
    effort: float,
    report: Callable[[float], None],
) -> bool:
    """See as much as laps within the limit allow. `lap_s` is the true longest lap. False if it stays over."""
    for _ in _rounds(tours, effort, 0.0, report):
        _steer_price(tours, (tours.longest_lap_s() / limit_s) ** 4)
    for _ in range(_MOST_MENDING_ROUNDS):
        if lap_s() <= limit_s:
            return True
        tours.price *= _PRICE_STEP**0.5
        tours.improve(_VISITS / 2, 0.0, 0.0)
        tours.drop_dear_stations()
        tours.reroute(_ROUTING_EFFORT)
    return False


def _rounds(
    tours: TourLayout, effort: float, growth: float, report: Callable[[float], None]
) -> Iterator[tuple[int, float]]:
    """Yields after each round: its number, and the share of the rounds that is left."""
    layout, site = tours.layout, tours.layout.site
    rounds = max(round(_ROUNDS * effort), _LEAST_ROUNDS)
    targets_in_sight = len(layout.targets) * min(site.footprint_m**2 / site.ground.area.area, 1)
    tours.price = _PRICE * targets_in_sight / crossing_s(site)
    for number in range(rounds):
        left = 1 - number / rounds
        report(1 - left)
        tours.improve(_VISITS, _HEAT * crossing_s(site) * left, growth * math.sqrt(tours.price))
        _try_stations(tours)
        if number >= _SETTLING_ROUNDS:
            tours.drop_dear_stations()
        tours.reroute(_ROUTING_EFFORT)
        yield number, left


def _try_stations(tours: TourLayout) -> None:
    for _ in range(2 + len(tours.layout) // _STATIONS_TO_A_TRY):
        if tours.layout.unseen:
            tours.try_station()


def _steer_price(tours: TourLayout, ratio: float) -> None:
    tours.price *= float(np.clip(math.sqrt(ratio), 1 / _PRICE_STEP, _PRICE_STEP))
