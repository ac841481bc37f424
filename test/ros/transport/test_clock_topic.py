"""Standing in for a dead clock node, with no fleet: the test says when each process is polled."""

from types import SimpleNamespace

from rosgraph_msgs.msg import Clock
from support import ros_fleet  # noqa: F401  # isort: split

from drone_fleet_planner.ros.conversions.geometry import seconds_of, stamp
from drone_fleet_planner.ros.transport import clock_topic


def test_a_stand_in_that_was_stalled_listens_before_it_publishes_again(monkeypatch):
    now, sent, listeners = SimpleNamespace(s=0.0), [], []
    monkeypatch.setattr(clock_topic, "time", SimpleNamespace(monotonic=lambda: now.s))
    node = SimpleNamespace(
        create_publisher=lambda *_: SimpleNamespace(publish=lambda tick: sent.append(seconds_of(tick.clock))),
        create_subscription=lambda kind, name, hear, qos: listeners.append(hear),
        get_publishers_info_by_topic=lambda _: [],
    )
    stand_in = clock_topic.StandInClock(node, turn=0)

    def poll(first_s, last_s):
        for tenth in range(10 * first_s, 10 * last_s + 1):
            now.s = tenth / 10
            stand_in.poll(now.s, master_silent_s=60)

    poll(0, 2)
    assert sent[0] == 1 and sent[-1] == 2
    # Meanwhile another process has stood in, and its message is still in the queue.
    poll(5, 5)
    assert sent[-1] == 2
    listeners[0](Clock(clock=stamp(50.0)))
    poll(5, 7)
    assert sent[-1] == 50 and sent == sorted(sent)
