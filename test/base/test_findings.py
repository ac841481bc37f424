import ast
import pickle
import re
from pathlib import Path

import drone_fleet_planner
from drone_fleet_planner import Finding, InputError, Kind
from drone_fleet_planner.scenario.keys import KEYS
from drone_fleet_planner.scenario.spelling import FLAG_OF_KEY, as_flag

PACKAGE = Path(drone_fleet_planner.__file__).parent
INTERFACES = ("cli", "ros")
MAKERS = re.compile("Finding|Error|refus|^bad_|ambiguous|past_limit|off_terrain|cannot_write", re.IGNORECASE)
HIGH = Finding(
    Kind.AIRSPACE,
    "<b> is too high.",
    "Give <flight.max_agl_m=90> or <area.no_fly=FILE>, or move <launch.point>.",
    {"station": 3},
)


def test_each_interface_spells_the_cure_its_own_way_and_leaves_the_cause_alone():
    assert str(HIGH) == "<b> is too high. Give flight.max_agl_m=90 or area.no_fly=FILE, or move launch.point."
    assert (
        HIGH.spelled_cure(as_flag) == "Give --set flight.max_agl_m=90 or --no-fly FILE, or move launch.point."
    )
    assert HIGH.settings == {"flight.max_agl_m": "90", "area.no_fly": "FILE", "launch.point": None}


def test_a_commands_own_option_is_spelled_as_its_flag():
    found = Finding(Kind.BAD_REQUEST, "No.", "Give <out> another folder, or <stations=a.csv>.")
    assert found.spelled_cure(as_flag) == "Give --out another folder, or --stations a.csv."


def test_a_refusal_keeps_its_finding_between_processes():
    error = pickle.loads(pickle.dumps(InputError.of(HIGH)))
    assert (type(error), error.finding, str(error)) == (InputError, HIGH, str(HIGH))


def message_texts():
    """Each piece of text that is given to a finding or a refusal, with its file."""
    for path in PACKAGE.rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(call, ast.Call) and MAKERS.search(ast.unparse(call.func)):
                for node in ast.walk(call):
                    if isinstance(node, ast.Constant) and isinstance(node.value, str):
                        yield path.relative_to(PACKAGE), node.value


def test_cures_name_real_settings_and_only_interfaces_name_flags():
    texts = list(message_texts())
    named = {key for _, text in texts for key in re.findall(r"<(\w+\.\w+)[=>]", text)}
    assert len(named) > 20 and (named | set(FLAG_OF_KEY)) - set(KEYS) == set()
    flags = [(path, text) for path, text in texts if re.search(r"(^|[ (])--[a-z]", re.sub("`.*?`", "", text))]
    assert [(path, text) for path, text in flags if path.parts[0] not in INTERFACES] == []
