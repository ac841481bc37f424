"""Reading the monitor's journal."""

from std_msgs.msg import String
from support import ros_fleet  # noqa: F401  # isort: split

from drone_fleet_planner.ros.nodes.journal import EntryKind, Journal


def test_a_plan_of_a_release_with_fewer_fields_is_taken_for_no_journal(tmp_path):
    earlier = Journal(tmp_path)
    earlier.open(afresh=True)
    earlier.add(EntryKind.PLAN, 0.0, String(data="its mission id"))
    assert list(Journal(tmp_path).entries()) == []
