"""Simulated annealing of tours, with flying time as a penalty whose price suits the kind of request.

Where everything must be seen, the price is fixed and unseen targets grow heavier. Otherwise the weights are
fixed and the price is steered like a Lagrange multiplier.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from drone_fleet_planner.placement.site import Site
from drone_fleet_planner.placement.tours.layout import TourLayout
from drone_fleet_planner.placement.views.goals import Goal, ShareSeen

Report = Callable[[float], None]
"""Told the share of the work that is done."""

_ROUNDS = 70
_LEAST_ROUNDS = 12
_LEAST_STEERED_ROUNDS = 30
_UPDATES = 8
"""Of each station, in a round."""
_TEMPERATURE = 0.008
"""The time that a move may lose at the start, as a share of the crossing time."""
_PRICE = 0.5
"""At first a crossing is worth this share of the targets in a square as wide as a station sees."""
_GROWTH = 0.006
"""`Moves.growth` over the square root of the price, so that weights keep pace with it at any scale."""
_MENDING_GROWTHS = (0.002, 0.02)
"""The same at the end. It starts slowly, or a seam that a slight turn would close gets a whole new view."""
_GENTLE_ROUNDS = 60
_FORGOTTEN_SHARE = 0.03
_STATIONS_TO_A_TRY = 12
_SETTLING_ROUNDS = 6
"""Stations are kept, and nothing is proved, until the weights have had this long to find their level."""
_DROP_SHARE = 0.35
"""A station is dropped if it is worth under this share of its time. Dropping more tears good tours apart."""
_CAREFUL_SHARE = 0.3
"""In this last part of the rounds ever fewer stations go, since no time is left to make up for them."""
_ROUNDS_TO_A_PROOF = 3
_STEERED_ROUNDS_TO_A_CHECK = 12
_ROUTING_EFFORT = 0.03
_PRICE_STEPS = (1.06, 1.8)
"""The most that a steered price changes in the last round, and in the first."""
_WORST_ESTIMATE = 1.5
_MOST_MENDING_ROUNDS = 150


def crossing_s(site: Site) -> float:
    """The time to fly as far as a station sees, and take one view there. It sets the search's scale."""
    flight = site.scenario.flight
    return site.footprint_m / flight.speed_m_s + flight.stop_s + site.scenario.camera.dwell_s


def shorten_laps(tours: TourLayout, goal: Goal, effort: float, report: Report) -> bool:
    """Make the longest lap short. False if the goal could not then be proved again."""
    is_met = (
        _see_share(tours, goal, effort, report)
        if isinstance(goal, ShareSeen)
        else _see_all(tours, goal, effort, report)
    )
    tours.reroute(1.0)
    tours.reroute(1.0, afresh=True)
    return is_met


def _see_all(tours: TourLayout, goal: Goal, effort: float, report: Report) -> bool:
    """The price stays, and unseen targets grow heavier."""
    layout = tours.layout
    for number, left in _rounds(tours, max(_ROUNDS * effort, _LEAST_ROUNDS), _GROWTH, report):
        if number >= _SETTLING_ROUNDS and number % _ROUNDS_TO_A_PROOF == 0:
            goal.prove()
        layout.drop_unseen_insets()
        layout.forget_weights(_FORGOTTEN_SHARE * min(3 * left, 1))
    for number in range(_MOST_MENDING_ROUNDS):
        if not layout.unseen and goal.prove():
            return True
        # Nothing moves now except to see more, since every move may open a gap between the targets.
        growth = np.interp(number, (0, _GENTLE_ROUNDS * min(effort, 1)), _MENDING_GROWTHS)
        tours.improve(_UPDATES / 2, 0.0, growth * math.sqrt(tours.price), saves_time=False)
        layout.drop_unseen_insets()
        if layout.unseen:
            _try_stations(tours)
            tours.reroute(_ROUTING_EFFORT)
    return False


def _see_share(tours: TourLayout, goal: ShareSeen, effort: float, report: Report) -> bool:
    """The weights stay, and the price rises for as long as enough is seen."""
    snapshots = []
    for number, left in _rounds(tours, max(_ROUNDS * effort, _LEAST_STEERED_ROUNDS), 0.0, report):
        snapshots.append(tours.snapshot())
        if number % _STEERED_ROUNDS_TO_A_CHECK == _STEERED_ROUNDS_TO_A_CHECK - 1:
            goal.prove()
        _steer_price(tours, max(goal.may_miss, 0.5) / max(tours.layout.unseen, 0.5), left)
    for snapshot in sorted(snapshots, key=lambda snapshot: snapshot.lap_s):
        if snapshot.unseen <= goal.may_miss:
            tours.restore(snapshot)
            if goal.prove():
                return True
    return False


def see_most(
    tours: TourLayout, lap_s: Callable[[], float], limit_s: float, effort: float, report: Report
) -> bool:
    """See as much as laps within the limit allow. `lap_s` is the true longest lap. False if it stays over."""
    snapshots, true_over_estimate = [], 1.0
    for number, left in _rounds(tours, max(_ROUNDS * effort, _LEAST_STEERED_ROUNDS), 0.0, report):
        snapshots.append(tours.snapshot())
        if number % _STEERED_ROUNDS_TO_A_CHECK == _STEERED_ROUNDS_TO_A_CHECK - 1:
            true_over_estimate = min(max(lap_s() / snapshots[-1].lap_s, 1.0), _WORST_ESTIMATE)
        _steer_price(tours, (true_over_estimate * snapshots[-1].lap_s / limit_s) ** 4, left)
    too_long_s = limit_s
    for snapshot in sorted(snapshots, key=lambda snapshot: snapshot.unseen):
        if snapshot.lap_s < too_long_s:
            tours.restore(snapshot)
            if lap_s() <= limit_s:
                return True
            too_long_s = snapshot.lap_s
    return False


def _rounds(tours: TourLayout, rounds: float, growth: float, report: Report) -> Iterator[tuple[int, float]]:
    """Yields after each round: its number, and the share of the rounds that is left."""
    layout, site = tours.layout, tours.layout.site
    targets_in_sight = len(layout.targets) * min(site.footprint_m**2 / site.ground.area.area, 1)
    tours.price = _PRICE * targets_in_sight / crossing_s(site)
    for number in range(math.ceil(rounds)):
        left = 1 - number / rounds
        report(1 - left)
        tours.improve(_UPDATES, _TEMPERATURE * crossing_s(site) * left, growth * math.sqrt(tours.price))
        _try_stations(tours)
        if number >= _SETTLING_ROUNDS:
            tours.drop_dear_stations(_DROP_SHARE * min(left / _CAREFUL_SHARE, 1.0) ** 2 if growth else 1.0)
        tours.reroute(_ROUTING_EFFORT)
        yield number, left


def _try_stations(tours: TourLayout) -> None:
    for _ in range(2 + len(tours.layout) // _STATIONS_TO_A_TRY):
        if tours.layout.unseen:
            tours.try_station()


def _steer_price(tours: TourLayout, ratio: float, left: float) -> None:
    step = _PRICE_STEPS[0] + (_PRICE_STEPS[1] - _PRICE_STEPS[0]) * left**3
    tours.price *= float(np.clip(ratio, 1 / step, step))
