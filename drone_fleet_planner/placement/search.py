"""The outer loops that the searches share: which goal to pursue, and with how many stations."""

import math
from collections.abc import Callable
from typing import Protocol

from drone_fleet_planner.placement.refusals import refuse_if_too_many
from drone_fleet_planner.placement.site import Site


class Search(Protocol):
    """One way to pursue each goal. Each keeps its own best result."""

    @property
    def share_in_view(self) -> float:
        """About how much of the area any fleet could see."""

    def see_all(self) -> None:
        """All that is in view, with the fewest stations."""

    def see_share(self) -> None:
        """`coverage.goal` of the area, with the fewest stations."""

    def see_most(self, drones: int) -> float:
        """As much as these drones can. Returns about what share of the area that is."""

    def see_all_with(self, drones: int) -> None:
        """After `see_most`, whose result stands if this fails."""


def solve(search: Search, site: Site, drones: int | None, nearly_all: float) -> None:
    """Pursue the goal that suits the request.

    Only `see_all` can close the last gaps between the samples. So it also serves a goal above `nearly_all`
    of what is in view, and is tried for a given fleet that sees `worth_completing` of that.
    """
    if drones is not None:
        seen = search.see_most(drones)
        if seen and seen >= site.params.worth_completing * search.share_in_view:
            search.see_all_with(drones)
    elif site.scenario.coverage.goal < nearly_all * search.share_in_view:
        search.see_share()
    else:
        search.see_all()


def grow(site: Site, size: Callable[[], float], attempt: Callable[[], bool], add: Callable[[], bool]) -> bool:
    """Add stations until an attempt meets the goal, and say whether one did.

    `attempt` improves the layout at its present size. `add` gives it more stations, or gives up ground that
    they would not help with; it returns False if it can do neither. `size` estimates the final fleet.
    """
    while not attempt():
        refuse_if_too_many(size(), site)
        if not add():
            return False
    return True


def shrink(
    size: Callable[[], int],
    attempt: Callable[[int], bool],
    attempts: float = math.inf,
    is_worth_trying: Callable[[int], bool] = lambda count: True,
    least: int = 1,
    step: int = 1,
    least_step: int = 1,
) -> bool:
    """Take stations away until `attempts` in a row fail at one size, and say whether that is how it ended.

    `size` is that of the smallest fleet that has met the goal. `attempt` tries the size that it is given, and
    says whether it met the goal. Stations go `step` at a time, and a step that fails is halved.
    """
    failures = 0
    while size() > least and failures < attempts and is_worth_trying(count := max(size() - step, least)):
        if attempt(count):
            failures = 0
        elif step // 2 >= least_step:
            step //= 2
        else:
            failures += 1
    return failures >= attempts
