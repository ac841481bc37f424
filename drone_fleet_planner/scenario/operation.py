"""Settings that say how the watch is run."""

from dataclasses import dataclass

from drone_fleet_planner.scenario.fields import setting


@dataclass(frozen=True)
class LaunchSettings:
    """Whether and where the drones take off."""

    from_ground: bool = setting(False, "Take off from pads and land again, instead of starting on station.")
    point: tuple[float, ...] = setting(
        (), "The place of the launch point (x and y with no georeference). Default: chosen.", is_place=True
    )


@dataclass(frozen=True)
class ReliefSettings:
    """The spare drones and batteries that extend a watch."""

    spares: int = setting(0, "Drones beyond those that the plan needs.", 0, 1000)
    batteries: int = setting(0, "Charged batteries waiting at the launch point.", 0, 100_000)
    battery_change_s: float = setting(120.0, "From landing until ready to fly again.", 0, 86_400)


@dataclass(frozen=True)
class MissionSettings:
    """The routing and switching policies, and the length of the watch."""

    routing: str = setting("balanced", "How traffic is routed.", choices=("balanced", "min-energy"))
    switching: str = setting("optimal", "When drones swap stations.", choices=("optimal", "paper", "off"))
    instant_swaps: bool = setting(False, "Swaps take no time or energy, as the paper's figures assume.")
    duration_s: float | None = setting(
        None, "End the watch this long after all are on station, if the batteries last.", 0.001, 1e6
    )


@dataclass(frozen=True)
class ProtocolSettings:
    """The timing and queue size of the protocol between drones."""

    heartbeat_s: float | None = setting(
        None, "Time between a drone's broadcasts. Default: 2 s, less where batteries last minutes.", 1e-4, 60
    )
    silence_beats: int = setting(4, "Missed heartbeats after which a drone counts as silent.", 2, 1000)
    lost_beats: int = setting(10, "Missed heartbeats after which its station is covered for.", 3, 10_000)
    start_wait_beats: int = setting(15, "How long the fleet waits for absent drones.", 1, 100_000)
    queue_packets: int = setting(256, "Payloads that a drone holds for sending before it drops more.", 1, 1e6)


@dataclass(frozen=True)
class WindSettings:
    """A steady wind, the same at every place and height."""

    speed_m_s: float = setting(0.0, "The wind's speed at flying height.", 0, 100)
    from_deg: float = setting(0.0, "The bearing that it blows from: 270 is a west wind.", 0, 360)
