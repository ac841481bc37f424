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
    kinds = (kind for start, kind in _KIND_BY_START.items() if text.startswith(start))
    return Finding(next(kinds, Kind.NOTE), text)


def _from_record(stored: dict[str, Any]) -> Finding:
    listed = decoded(dict, stored.get("facts", {}), "findings.facts")
    kind = Kind(decoded(str, stored.get("kind"), "findings.kind"))
    facts = {name: _fact(name, value) for name, value in listed.items() if value is not None}
    return decoded_fields(Finding, stored, "findings", kind=kind, facts=facts)


def _fact(name: str, value: Any) -> Fact:
    hint = type(value) if type(value) in (str, int, float, bool) else tuple[int, ...]
    fact: Fact = decoded(hint, value, f"findings.facts.{name}")
    return fact
