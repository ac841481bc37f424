import json
from dataclasses import dataclass
from enum import Enum

import pytest

from drone_fleet_planner.base.geometry import Pose, View
from drone_fleet_planner.fleet.protocol.ledger import Task
from drone_fleet_planner.records.serialization import DamageError, compact_json, decoded, encoded


class Colour(Enum):
    RED = "red"


@dataclass(frozen=True)
class Sample:
    views: tuple[View, ...]
    task: Task
    colour: Colour
    pose: Pose | None = None


SAMPLE = Sample((View(30.0, -45.0),), Task.CROSS, Colour.RED, Pose(1.0, 2.0, 3.0, 4.0))


def test_named_tuples_become_keys_and_enums_their_values():
    assert encoded(SAMPLE) == {
        "views": [{"heading_deg": 30, "pitch_deg": -45}],
        "task": 2,
        "colour": "red",
        "pose": {"x": 1, "y": 2, "z": 3, "heading_deg": 4},
    }


@pytest.mark.parametrize("text", [json.dumps(encoded(SAMPLE)), compact_json(SAMPLE)])
def test_both_forms_come_back_with_their_types(text):
    assert repr(decoded(Sample, json.loads(text), "sample")) == repr(SAMPLE)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"task": 99}, r"sample\.task must be one of 0, 1"),
        ({"task": True}, r"sample\.task must be one of"),
        ({"pose": [1, 2]}, r"sample\.pose\.z is missing"),
        ({"pose": [1, 2, 3, 4, 5]}, r"sample\.pose must list 4 values"),
        ({"views": [{"heading_deg": "north", "pitch_deg": 0}]}, r"views\[0\]\.heading_deg must be a finite"),
    ],
)
def test_damage_is_named(damage, message):
    with pytest.raises(DamageError, match=message):
        decoded(Sample, {**encoded(SAMPLE), **damage}, "sample")
