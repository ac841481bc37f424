"""Drones that sweep, in real processes."""

import numpy as np
import pytest
from support.ros_fleet import flying, wait_for  # isort: split

from scipy.spatial.transform import Rotation
from support.jammed_camera import jam_camera
from support.sample_plans import owning_up
from support.sweeping_fleets import sweeping_plan

from drone_fleet_planner.coverage.share import CoverageMeter
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.records.plan_file import save_plan
from drone_fleet_planner.ros.nodes import health
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.simulation.event_loop import Simulation

pytestmark = pytest.mark.slow


def camera_direction(transforms, drone):
    """The heading and pitch of the camera frame's x axis, from the latest message with this drone."""
    for message in reversed(transforms):
        turns = {t.child_frame_id: t.transform.rotation for t in message.transforms}
        if f"drone_{drone}/camera_link" in turns:
            body, camera = (
                Rotation.from_quat([q.x, q.y, q.z, q.w])
                for q in (turns[f"drone_{drone}/{frame}"] for frame in ("base_link", "camera_link"))
            )
            east, north, up = (body * camera).apply([1, 0, 0])
            return np.degrees(np.arctan2(east, north)) % 360, np.degrees(np.arcsin(up))
    return None


def test_drones_turn_through_their_views_and_keep_the_ground_fresh(tmp_path):
    plan = sweeping_plan(mission__duration_s=120)
    # A mission counts without the margins, so it finds more than is proved.
    share = CoverageMeter(plan.ground, plan.scenario).share(plan.view_poses)
    save_plan(owning_up(plan), tmp_path / "plan")
    with flying(tmp_path, tmp_path / "plan", "--processes", "2") as fleet:
        seen = fleet.observer
        status, transforms = seen.listen(names.STATUS), seen.listen(names.TF)
        seen.run_until(lambda: seen.time_s > 35)
        # Drone 1 holds its first view from 0 s, and the next every 6 s. Stop within each dwell.
        for index, view in enumerate(plan.stations[1].views):
            seen.run_until(lambda index=index: seen.time_s >= 49 + 6 * index)
            wait_for(lambda view=view: camera_direction(transforms, 1) == pytest.approx(view), "the frames")
        wait_for(lambda: status and status[-1].time_s > 35, "the status")
        assert status[-1].coverage_share == share and not status[-1].camera_faults
        assert fleet.finish() == 0
        assert "the longest that any ground waited for a look was 30 s" in fleet.log()
    mission = load_mission(fleet.out)
    assert mission.longest_wait_s == pytest.approx(plan.revisit_s)
    assert mission.coverage[-1][0] < 35 and mission.coverage[-1][1] == share
    track = mission.drones[0].track
    assert set(plan.stations[0].views) <= set(zip(track.heading_deg, track.pitch_deg, strict=True))


def test_a_camera_fault_shows_in_the_status_and_the_diagnostics():
    simulation = Simulation(MissionContext(sweeping_plan()))
    jam_camera(simulation.vehicles[1], "the gimbal is jammed", 0)
    simulation.advance(until_s=20)
    status = health.status_of(simulation.recorder, simulation.context, "m1", 20)
    fleet, *drones = health.diagnostics_of(status, simulation.recorder, 1e5, 0).status
    assert list(status.camera_faults) == [1] and fleet.level == health.WARN
    assert [drone.level for drone in drones] == [health.OK, health.WARN, health.OK]
    assert "the gimbal is jammed" in drones[1].message
