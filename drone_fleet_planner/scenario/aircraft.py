"""Settings that describe one drone and the rules it flies by."""

from dataclasses import dataclass

from drone_fleet_planner.scenario.fields import setting

JOULES_A_WH = 3600


@dataclass(frozen=True)
class AirframeSettings:
    """The mass, rotors and loads that decide a drone's power."""

    mass_kg: float = setting(0.8, "Take-off mass.", 0.01, 500)
    rotors: int = setting(4, "Number of rotors.", 1, 32)
    rotor_radius_m: float = setting(0.12, "Radius of one rotor.", 0.005, 5)
    hover_efficiency: float = setting(1.0, "Ideal hover power over true hover power.", 0.05, 1)
    air_density_kg_m3: float | None = setting(
        1.225, "Air density; null takes the standard atmosphere at the drone's altitude.", 0.2, 2
    )
    motion_power_w: float = setting(4.0, "Power on top of hover at top speed.", 0, 1e5)
    top_speed_m_s: float = setting(25.0, "The speed at which that power is drawn.", 0.1, 150)
    climb_efficiency: float | None = setting(
        None, "Potential energy gained over extra energy drawn; null makes climbing free.", 0.05, 1
    )
    compute_power_w: float = setting(1.0, "Computer and camera.", 0, 1e4)
    swap_power_w: float = setting(1.0, "Extra power while swapping.", 0, 1e4)
    wind_limit_m_s: float | None = setting(
        None, "The strongest wind that it may fly in. Default: half of its top speed.", 0, 150
    )


@dataclass(frozen=True)
class BatterySettings:
    """The battery's size, its reserve and its charge at the start."""

    capacity_j: float = setting(34_632.0, "A full battery. 1 Wh is 3,600 J.", 1, 1e9)
    reserve_share: float = setting(0.0, "The share of a full battery that is left on landing.", 0, 0.9)
    charge_shares: tuple[float, ...] = setting(
        (), "Each drone's charge at the start, in order of id. Drones not listed are full.", 0.01, 1
    )


@dataclass(frozen=True)
class FlightSettings:
    """The heights, distances and speeds that every drone keeps to."""

    min_agl_m: float = setting(30.0, "Least height above ground, except over a drone's own pad.", 1, 5000)
    max_agl_m: float | None = setting(None, "Greatest height above ground.", 2, 10_000)
    separation_m: float = setting(10.0, "Least distance between two drones at any time.", 0.5, 500)
    station_spacing_m: float = setting(
        50.0, "Least distance between two stations; never under four separations.", 0, 10_000
    )
    speed_m_s: float = setting(25.0, "Cruise speed.", 0.1, 150)
    climb_m_s: float | None = setting(None, "Greatest rate of climb; null is the cruise speed.", 0.1, 150)
    descent_m_s: float | None = setting(None, "Greatest rate of descent; null is the cruise speed.", 0.1, 150)
    stop_s: float = setting(0.0, "Time lost on each leg of a path, in speeding up and braking.", 0, 600)
    landing_s: float = setting(0.0, "Time lost in the slow last metres of a landing.", 0, 600)

    @property
    def least_station_distance_m(self) -> float:
        """Leaves room beside every station for a second drone to wait."""
        return max(self.station_spacing_m, 4 * self.separation_m)


@dataclass(frozen=True)
class RadioSettings:
    """The traffic, what it costs to send, and how far a link reaches."""

    rate_bps: float = setting(49.8e6, "The traffic that each camera drone sources.", 0, 1e11)
    traffic: str = setting(
        "all-to-all",
        "Split evenly over the other drones, or sent to a ground station at the launch point.",
        choices=("all-to-all", "ground"),
    )
    electronics_j_per_bit: float = setting(50e-9, "Energy to send or receive a bit.", 0, 1)
    amplifier_j_per_bit_m2: float = setting(100e-12, "Energy to send a bit, by distance squared.", 0, 1)
    idle_power_w: float = setting(0.0, "The radio's draw with no traffic.", 0, 1e4)
    range_m: float | None = setting(None, "The longest link.", 1, 1e6)
    terrain_blocks: bool = setting(False, "Whether a link needs a line of sight.")
    mast_m: float = setting(3.0, "Height of the ground station's antenna.", 0, 500)
    relays: bool = setting(
        True, "Add relay drones where stations lack a link. False is for pilots who fly exported missions."
    )
