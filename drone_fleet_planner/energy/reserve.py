"""The least charge with which a real aircraft may plan to land."""

from collections.abc import Iterator

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.scenario.model import Scenario

LEAST_RESERVE_SHARE = 0.1
"""By default PX4 takes a battery for critical at 7 %, and gauges err by a few more."""


def reserve_failures(scenario: Scenario) -> Iterator[Finding]:
    if (share := scenario.battery.reserve_share) < LEAST_RESERVE_SHARE:
        yield Finding(
            Kind.BATTERY,
            f"The drones would land with {share:.0%} of a battery, and a real aircraft needs at least "
            f"{LEAST_RESERVE_SHARE:.0%}.",
            "Add <battery.reserve_share=0.15>.",
        )
