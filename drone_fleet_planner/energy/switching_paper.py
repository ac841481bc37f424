"""The paper's switching rule (Algorithm 5, Eq. 25 to 28)."""

from collections.abc import Callable, Collection, Mapping


def paper_partner(
    leader: int,
    energy_j: Mapping[int, float],
    power_w: Mapping[int, float],
    switched: Collection[int],
    swap_cost_j: Callable[[int], float],
) -> tuple[int, float] | None:
    """The drone that the leader should swap with now, and the seconds that its battery gains by it."""
    candidates = [drone for drone in energy_j if drone != leader and drone not in switched]
    if not candidates:
        return None
    time_left_s = sum(energy_j.values()) / sum(power_w.values())
    lowest = min(candidates, key=lambda drone: energy_j[drone])
    if energy_j[lowest] > power_w[leader] * time_left_s:
        return None
    cost_j = swap_cost_j(lowest)
    if (power_w[lowest] - power_w[leader]) * time_left_s <= cost_j:
        return None
    after_s = min(
        (energy_j[lowest] - cost_j / 2) / power_w[leader], (energy_j[leader] - cost_j / 2) / power_w[lowest]
    )
    return lowest, after_s - energy_j[lowest] / power_w[lowest]
