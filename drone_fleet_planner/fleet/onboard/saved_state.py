"""What a node must not forget across a restart, and the files that keep it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.energy.battery import Charge
from drone_fleet_planner.fleet.onboard.pilot import PilotState
from drone_fleet_planner.fleet.onboard.state_file import StateFile
from drone_fleet_planner.fleet.protocol.ledger import Ledger
from drone_fleet_planner.fleet.protocol.tie_breaker import VoterState
from drone_fleet_planner.records.serialization import compact_json, decoded, decoded_fields, fields_of

_OLD_KEYS = {"duty": "pilot", "post": "station"}
"""A drone that an earlier release left in the air must still be found."""


@dataclass(frozen=True)
class SavedState:
    """Everything that a drone needs after a restart. It is saved before any later output is acted on."""

    boots: int
    term: int
    voted_for: int
    pilot: PilotState
    charge: Charge
    ledger: Ledger


def _read(file: StateFile) -> Any:
    return json.loads(
        file.path.read_bytes(),
        object_pairs_hook=lambda pairs: {_OLD_KEYS.get(key, key): value for key, value in pairs},
    )


class StateStore:
    """The files of one drone's saved state. The ledger is large and seldom changes, so it has its own."""

    def __init__(self, folder: Path, drone: int, durable: bool = False) -> None:
        """`durable` waits for the disk, so that the state also outlives a power cut."""
        self._state_file = StateFile(folder / f"drone_{drone}.json", durable)
        self._ledger_file = StateFile(folder / f"drone_{drone}_ledger.json", durable)
        self._saved_ledger: Ledger | None = None

    def save(self, saved: SavedState) -> None:
        if saved.ledger is not self._saved_ledger:
            self._ledger_file.write(compact_json(saved.ledger))
            self._saved_ledger = saved.ledger
        state = fields_of(saved)
        del state["ledger"]
        self._state_file.write(compact_json(state))

    def close(self) -> None:
        self._state_file.give_up_room()
        self._ledger_file.give_up_room()

    def load(self) -> SavedState | None:
        """None on a first start."""
        if not self._state_file.path.exists():
            return None
        try:
            ledger = decoded(Ledger, _read(self._ledger_file), "ledger")
            return decoded_fields(SavedState, _read(self._state_file), ledger=ledger)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"{self._state_file.path} is damaged ({error}), so this drone cannot know its place in the "
                "mission.",
                "Land it by hand and leave it out, or start a new mission.",
                Kind.BAD_FILE,
                path=str(self._state_file.path),
            ) from error


class VoterStore:
    """The file of the ground station's vote."""

    def __init__(self, folder: Path, durable: bool = False) -> None:
        self._file = StateFile(folder / "ground_station.json", durable)

    def save(self, state: VoterState) -> None:
        self._file.write(compact_json(state))

    def close(self) -> None:
        self._file.give_up_room()

    def load(self) -> VoterState | None:
        """None on a first start, and for a damaged file: the tie-breaker is safe without it."""
        try:
            return decoded_fields(VoterState, _read(self._file))
        except (OSError, ValueError, TypeError):
            return None
