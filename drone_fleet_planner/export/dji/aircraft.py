"""The aircraft that WPML knows, by the codes in DJI's reference (github.com/dji-sdk/Cloud-API-Doc)."""

from dataclasses import dataclass

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.records.plan import Plan


@dataclass(frozen=True)
class Model:
    """One aircraft, with its built-in camera."""

    drone_code: int
    sub_code: int
    payload_code: int
    pitch_range_deg: tuple[float, float]
    lenses: str
    """Its wide and its thermal camera, as a file names them."""
    actions_name_lenses: bool = True
    """Whether its camera actions take `payloadLensIndex`."""
    pans: bool = False
    """Whether its gimbal has a heading of its own, which need not follow the nose."""
    is_documented: bool = True
    """If not, it is newer than the reference, and its codes are those of other people's files."""


MODELS = {
    # "visable" is DJI's spelling. It stands for the wide or the zoom lens, whichever is in use.
    "mavic-3t": Model(77, 1, 67, (-90, 35), "visable,ir", actions_name_lenses=False),
    "matrice-30t": Model(67, 1, 53, (-120, 45), "wide,ir", pans=True),
    "matrice-4t": Model(99, 1, 89, (-90, 35), "visable,ir", is_documented=False),
}
FLOWN_BY_DJI_FLY = ("mini-4-pro",)


def is_dji(aircraft: str | None) -> bool:
    return aircraft in (*MODELS, *FLOWN_BY_DJI_FLY)


def model_for(plan: Plan) -> Model:
    """Raises `InfeasibleError` unless the format knows the plan's aircraft, and that can take its views."""
    aircraft = plan.scenario.aircraft
    if aircraft not in MODELS:
        if aircraft in FLOWN_BY_DJI_FLY:
            cause = f"{aircraft} is flown with DJI Fly, which cannot import a mission."
        else:
            cause = f"This plan is for {aircraft or 'no named aircraft'}, which DJI Pilot 2 does not know."
        first, *others = MODELS
        cure = f"For a DJI mission, plan again with <aircraft={first}> or {' or '.join(others)}."
        raise InfeasibleError(cause, cure, Kind.AUTOPILOT)
    lowest_deg, highest_deg = MODELS[aircraft].pitch_range_deg
    for station in plan.stations:
        for view in station.view_poses:
            if not lowest_deg <= view.pitch_deg <= highest_deg:
                raise InfeasibleError(
                    f"Station {station.id} has a view at a pitch of {view.pitch_deg:g}°, and the gimbal of "
                    f"{aircraft} turns from {lowest_deg:g}° to {highest_deg:g}°.",
                    "Plan again with <camera.min_pitch_deg> and <camera.max_pitch_deg> within that range.",
                    Kind.CAMERA,
                    station=station.id,
                )
    return MODELS[aircraft]
