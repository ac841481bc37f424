"""Failures that users are told about in plain words, with no traceback."""

from drone_fleet_planner.base.findings import Fact, Finding, Kind

INTERRUPTED = 130
"""The exit status after Ctrl-C, as shells give it."""


class FleetError(Exception):
    """A refusal. Its `finding` has the kind, the cause, the cure and the facts."""

    exit_status = 1
    usual_kind = Kind.FLEET

    def __init__(self, cause: str, cure: str = "", kind: Kind | None = None, **facts: Fact) -> None:
        self.finding = Finding(kind or self.usual_kind, cause, cure, facts)
        super().__init__(str(self.finding))

    @classmethod
    def of(cls, finding: Finding) -> "FleetError":
        return cls(finding.cause, finding.cure, finding.kind, **finding.facts)


class InfeasibleError(FleetError):
    """The request is understood but cannot be met."""

    usual_kind = Kind.CANNOT_FLY


class InputError(FleetError):
    """A file, flag or setting is wrong or ambiguous."""

    exit_status = 2
    usual_kind = Kind.BAD_REQUEST
