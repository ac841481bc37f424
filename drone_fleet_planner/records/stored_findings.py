"""Findings in `plan.json` and `mission.json`: as records, and as sentences for those who only show them."""

from collections.abc import Mapping, Sequence
from typing import Any

from drone_fleet_planner.base.findings import Fact, Finding, Kind
from drone_fleet_planner.records.serialization import decoded, decoded_fields

_KIND_BY_START = {
    "An autopilot's own straight Return": Kind.RETURN,
    "The stations were edited": Kind.EDITED,
    "This plan cannot be flown": Kind.CANNOT_FLY,
}
"""Files with no `findings` have only sentences. These are the ones that must go when they no longer hold."""


def findings_record(findings: Sequence[Finding]) -> dict[str, Any]:
    return {"warnings": [str(finding) for finding in findings], "findings": findings}


def findings_in(record: Mapping[str, Any]) -> tuple[Finding, ...]:
    if "findings" not in record:
        return tuple(map(_from_sentence, decoded(tuple[str, ...], record.get("warnings", []), "warnings")))
    return tuple(map(_from_record, decoded(tuple[dict, ...], record["findings"], "findings")))


def _from_sentence(text: str) -> Finding:
    return Finding(
        next((kind for start, kind in _KIND_BY_START.items() if text.startswith(start)), Kind.NOTE), text
    )


def _from_record(stored: dict[str, Any]) -> Finding:
    facts = decoded(dict, stored.get("facts", {}), "findings.facts")
    finding: Finding = decoded_fields(
        Finding,
        stored,
        "findings",
        kind=Kind(decoded(str, stored.get("kind"), "findings.kind")),
        facts={
            name: _fact(value, f"findings.facts.{name}") for name, value in facts.items() if value is not None
        },
    )
    return finding


def _fact(value: Any, where: str) -> Fact:
    fact: Fact = decoded(
        type(value) if type(value) in (str, int, float, bool) else tuple[int, ...], value, where
    )
    return fact
