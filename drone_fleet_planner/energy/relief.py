"""When to launch fresh drones so that each arrives before a tired one must leave."""

from collections.abc import Sequence
from typing import NamedTuple


class Need(NamedTuple):
    launch_by_s: float
    turnaround_s: float
    """From this launch until the drone that it relieves can fly again."""
    station: int


def launch_times(needs: Sequence[Need], spares: int) -> list[tuple[float, int]]:
    """The latest time to launch for each station, earliest first.

    A fleet that took off together tires together. With fewer spares than stations, each relief frees
    the drone for the one `spares` places later, so the earlier ones must go before they are due.
    """
    queue = sorted(needs)
    times_s = [need.launch_by_s for need in queue]
    for place in reversed(range(len(queue) - 1)):
        times_s[place] = min(times_s[place], times_s[place + 1])
        if place + spares < len(queue):
            times_s[place] = min(times_s[place], times_s[place + spares] - queue[place].turnaround_s)
    return [(time_s, need.station) for time_s, need in zip(times_s, queue, strict=True)]
