"""Asking both drones to consent to a swap, again and again while either is busy."""

from dataclasses import dataclass, field

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.fleet.coordinator.swapping import SwapProposal
from drone_fleet_planner.fleet.protocol.messages import Answer, SwapReply, SwapRequest

OPERATOR_PATIENCE_BEATS = 60


@dataclass
class _Offer:
    proposal: SwapProposal
    expires_s: float
    ask_s: float = 0.0
    accepted: set[int] = field(default_factory=set)


class SwapConsent:
    """The proposed swaps that are waiting for both drones to accept."""

    def __init__(self, me: int, beat_s: float) -> None:
        self._me, self._beat_s = me, beat_s
        self._offers: dict[frozenset[int], _Offer] = {}

    def __bool__(self) -> bool:
        return bool(self._offers)

    def clear(self) -> list[Finding]:
        """Forget them all, and name those that an operator was promised."""
        asked = [offer.proposal.drones for offer in self._offers.values() if offer.proposal.by_operator]
        self._offers.clear()
        return [
            Finding(Kind.FLEET, f"Drones {a} and {b} did not swap: the coordinator changed.", "Ask again.")
            for a, b in asked
        ]

    def add(self, proposal: SwapProposal, now_s: float) -> None:
        offer = _Offer(proposal, now_s + OPERATOR_PATIENCE_BEATS * self._beat_s)
        self._offers.setdefault(frozenset(proposal.drones), offer)

    def replace_policy_proposals(self, proposals: tuple[SwapProposal, ...], now_s: float) -> None:
        wanted = {frozenset(proposal.drones) for proposal in proposals}
        self._offers = {
            pair: o for pair, o in self._offers.items() if o.proposal.by_operator or pair in wanted
        }
        for proposal in proposals:
            self.add(proposal, now_s)

    def hear(self, reply: SwapReply) -> None:
        offer = self._offers.get(frozenset((reply.sender, reply.partner)))
        if offer is not None:
            (offer.accepted.add if reply.answer == Answer.ACCEPTED else offer.accepted.discard)(reply.sender)

    @property
    def has_agreement(self) -> bool:
        return any(len(offer.accepted) == 2 for offer in self._offers.values())

    def agreed(self) -> tuple[SwapProposal, ...]:
        return tuple(offer.proposal for offer in self._offers.values() if len(offer.accepted) == 2)

    def close(self, proposals: tuple[SwapProposal, ...]) -> None:
        for proposal in proposals:
            self._offers.pop(frozenset(proposal.drones), None)

    def ask(self, term: int, now_s: float) -> list[SwapRequest | Finding]:
        """Both are asked each time, so that one's old consent is not taken for its present one."""
        outputs: list[SwapRequest | Finding] = []
        for pair, offer in list(self._offers.items()):
            first, second = offer.proposal.drones
            if len(offer.accepted) == 2:
                continue
            if now_s > offer.expires_s:
                del self._offers[pair]
                cause = f"Drones {first} and {second} did not swap: one stayed busy or silent."
                outputs.append(Finding(Kind.FLEET, cause))
            elif now_s >= offer.ask_s:
                offer.ask_s = now_s + self._beat_s / 2
                outputs += [
                    SwapRequest(self._me, first, term, second),
                    SwapRequest(self._me, second, term, first),
                ]
        return outputs
