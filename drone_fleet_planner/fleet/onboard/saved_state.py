"""What a node must not forget across a restart, and the files that keep it."""

import json
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.energy.battery import Charge
from drone_fleet_planner.fleet.onboard.pilot import PilotState
from drone_fleet_planner.fleet.onboard.state_file import StateFile
from drone_fleet_planner.fleet.protocol.ledger import Ledger, MissionStation, Order
from drone_fleet_planner.fleet.protocol.tie_breaker import VoterState
from drone_fleet_planner.records.serialization import compact_json, decoded, decoded_fields, fields_of

# The files keep the first release's key, so that a node can be upgraded in the middle of a mission.
PILOT_KEY = "duty"
LATER_FIELDS = ("corrected_j", "drain_factor", "tours", "revisit_s")


@dataclass(frozen=True)
class SavedState:
    """Everything that a drone needs after a restart. It is saved before any later output is acted on."""

    boots: int
    term: int
    voted_for: int
    pilot: PilotState
    charge: Charge
    ledger: Ledger


def _as_first_released(value: Any) -> Any:
    """Views and later fields are left out where they are not used, so that the first release can read it."""
    if isinstance(value, MissionStation):
        return value if value.views else value[:-1]
    if is_dataclass(value):
        unused = [
            f.name for f in fields(value) if f.name in LATER_FIELDS and getattr(value, f.name) == f.default
        ]
        value = {name: part for name, part in fields_of(value).items() if name not in unused}
    if isinstance(value, dict):
        return {name: _as_first_released(part) for name, part in value.items()}
    if type(value) is tuple and value and isinstance(value[0], MissionStation | Order):
        return [_as_first_released(part) for part in value]
    return value


def _write(file: StateFile, content: Any) -> None:
    file.write(compact_json(_as_first_released(content)))


class StateStore:
    """The files of one drone's saved state. The ledger is large and seldom changes, so it has its own."""

    def __init__(self, folder: Path, drone: int, durable: bool = False) -> None:
        """`durable` waits for the disk, so that the state also outlives a power cut."""
        self._state_file = StateFile(folder / f"drone_{drone}.json", durable)
        self._ledger_file = StateFile(folder / f"drone_{drone}_ledger.json", durable)
        self._saved_ledger: Ledger | None = None

    def save(self, saved: SavedState) -> None:
        if saved.ledger is not self._saved_ledger:
            _write(self._ledger_file, saved.ledger)
            self._saved_ledger = saved.ledger
        state = fields_of(saved)
        del state["ledger"]
        state[PILOT_KEY] = state.pop("pilot")
        _write(self._state_file, state)

    def close(self) -> None:
        self._state_file.give_up_room()
        self._ledger_file.give_up_room()

    def load(self) -> SavedState | None:
        """None on a first start."""
        if not self._state_file.path.exists():
            return None
        try:
            state = json.loads(self._state_file.path.read_text(encoding="utf-8"))
            ledger = json.loads(self._ledger_file.path.read_text(encoding="utf-8"))
            saved: SavedState = decoded_fields(
                SavedState,
                state,
                pilot=decoded(PilotState, state[PILOT_KEY], PILOT_KEY),
                ledger=decoded(Ledger, ledger, "ledger"),
            )
            return saved
        except (OSError, ValueError, TypeError, KeyError) as error:
            raise InputError(
                f"{self._state_file.path} is damaged ({error}), so this drone cannot know its place in the "
                "mission. Land it by hand and leave it out, or start a new mission."
            ) from error


class VoterStore:
    """The file of the ground station's vote."""

    def __init__(self, folder: Path, durable: bool = False) -> None:
        self._file = StateFile(folder / "ground_station.json", durable)

    def save(self, state: VoterState) -> None:
        _write(self._file, state)

    def close(self) -> None:
        self._file.give_up_room()

    def load(self) -> VoterState | None:
        """None on a first start, and for a damaged file: the tie-breaker is safe without it."""
        try:
            text = self._file.path.read_text(encoding="utf-8")
            state: VoterState = decoded_fields(VoterState, json.loads(text))
        except (OSError, ValueError, TypeError):
            return None
        return state
