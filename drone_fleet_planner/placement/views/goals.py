"""What a layout must achieve, and how to work towards it with the number of stations fixed."""

import math
from typing import Protocol

import numpy as np

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.placement.samples import edge_spots
from drone_fleet_planner.placement.views.gaps import Gaps
from drone_fleet_planner.placement.views.layout import ViewLayout
from drone_fleet_planner.placement.views.site import SPACING_FOOTPRINTS

_ANNEALED_SHARE = 0.3
_GROWTH = 0.015
"""Faster growth closes one gap by tearing open others."""
_CHUNK_VISITS = 10
"""For each station, between one ageing of the weights and the next."""
_FORGOTTEN_SHARE = 0.1
_PAD_FOOTPRINTS = 0.003
"""A new target is wanted this far inside a frame, so that it closes more of a seam than a point would."""
_NEW_TARGET_FOOTPRINTS = 0.025
"""One proof adds at most one target to each square of this side."""
_VISITS_TO_A_PROOF = 0.3
_DENSE_OVER_ROUGH = 3
_ROUGH_TO_A_STATION, _DENSE_TO_A_STATION = 300, 1200
_ROUGH_SPARE = 0.003
"""Rough targets flatter a layout, so it must do this much better on them."""
_MOST_PROOFS = 3
_FLATTERY_ALLOWANCE = 1.1


class Goal(Protocol):
    """Works on one `ViewLayout`. At first its targets alone say whether the goal is met."""

    def is_near(self) -> bool:
        """Whether the targets say that the goal is met."""

    def pursue(
        self, visits: float, reheat: float = 0.0, longest_stride: int = 16, proves: bool = True
    ) -> bool:
        """Improve the layout for up to so many visits a station, and say whether it is good enough.

        Without `proves`, the targets decide even after `demand_proof`.
        """

    def demand_proof(self) -> None:
        """From now on the goal is met only when that is proved."""

    def prove(self) -> bool:
        """Whether the proof says that the goal is met. If not, the targets learn from it."""

    def give_up_the_rest(self) -> None:
        """Ask for no more than the layout does now."""


class AllSeen:
    """All the ground that some place sees. What a proof finds missed joins the targets."""

    def __init__(self, layout: ViewLayout, gaps: Gaps, hard_spots: Floats) -> None:
        self._layout, self._gaps, site = layout, gaps, layout.site
        edges = site.targets_in_view(edge_spots(site, SPACING_FOOTPRINTS * site.footprint_m))
        targets = np.concatenate([site.even_targets()[0], edges, hard_spots])
        layout.use_targets(targets, room=len(targets))
        self._needs_proof = False

    def is_near(self) -> bool:
        return not self._layout.unseen

    def demand_proof(self) -> None:
        self._needs_proof = True

    def pursue(
        self, visits: float, reheat: float = 0.0, longest_stride: int = 16, proves: bool = True
    ) -> bool:
        """Unseen targets grow heavier until seeing them is worth what it costs elsewhere."""
        layout = self._layout
        end = layout.visits + visits * len(layout)
        layout.forget_weights()
        if reheat and layout.unseen:
            layout.anneal(_ANNEALED_SHARE * visits, reheat, longest_stride)
        while True:
            if not layout.unseen:
                if not (proves and self._needs_proof) or self.prove():
                    return True
                layout.visits += math.ceil(_VISITS_TO_A_PROOF * self._gaps.effort * len(layout))
            if layout.visits >= end:
                return False
            chunk = min(_CHUNK_VISITS * len(layout), end - layout.visits)
            layout.improve(chunk, growth=_GROWTH, longest_stride=longest_stride)
            if layout.unseen:
                layout.unpad_unseen()
                layout.forget_weights(_FORGOTTEN_SHARE)

    def give_up_the_rest(self) -> None:
        self._gaps.waive(self._layout.arrangement().poses)
        self._layout.drop_unseen_targets()

    def prove(self) -> bool:
        layout, site = self._layout, self._layout.site
        spots = self._gaps.find(layout.arrangement().poses, _NEW_TARGET_FOOTPRINTS, enough=4 * len(layout))
        if len(spots):
            layout.add_targets(site.padded_targets(spots, _PAD_FOOTPRINTS * site.footprint_m))
        return not len(spots)


class ShareSeen:
    """A share of the area.

    The search favours the targets over the ground between them, so it must do better on them by as much as
    the last proof showed.
    """

    def __init__(self, layout: ViewLayout, share: float) -> None:
        self._layout, self._site, self._share = layout, layout.site, share
        self._needs_proof, self._flattery = False, 0.0
        self._use_targets(1.0)

    def _use_targets(self, density: float, least: int = 0) -> None:
        targets, self._spread = self._site.even_targets(density, least)
        self._layout.use_targets(targets)

    @property
    def share_in_view(self) -> float:
        return len(self._layout.targets) / self._spread

    @property
    def estimate(self) -> float:
        return (len(self._layout.targets) - self._layout.unseen) / self._spread

    @property
    def may_miss(self) -> float:
        """How many of the targets may stay unseen."""
        return len(self._layout.targets) - (self._share + self._flattery) * self._spread

    def is_near(self) -> bool:
        spare = 0.0 if self._needs_proof else min(0.3 * (self.share_in_view - self._share), _ROUGH_SPARE)
        return self.estimate >= self._share + self._flattery + spare

    def fit_targets(self) -> None:
        """A large fleet can tell few targets from the ground between them, so it gets more."""
        if _ROUGH_TO_A_STATION * len(self._layout) > self._spread:
            self._use_targets(1.0, _ROUGH_TO_A_STATION * len(self._layout))

    def demand_proof(self) -> None:
        if not self._needs_proof:
            self._use_targets(_DENSE_OVER_ROUGH, _DENSE_TO_A_STATION * len(self._layout))
            self._needs_proof = True

    def pursue(
        self, visits: float, reheat: float = 0.0, longest_stride: int = 16, proves: bool = True
    ) -> bool:
        if self._needs_proof:  # dense targets make each visit slow, and only small moves are left to make
            visits, reheat, longest_stride = visits / 4, 0.3 * reheat, min(longest_stride, 4)
        for _ in range(_MOST_PROOFS):
            self._layout.anneal(visits, reheat, longest_stride)
            if not self.is_near():
                return False
            if not (proves and self._needs_proof) or self._layout.all_round:
                return True
            if self.prove():
                return True
        return False

    def prove(self) -> bool:
        proved = self.proved()
        self._flattery = _FLATTERY_ALLOWANCE * max(self.estimate - proved, 0.0)
        return proved >= self._share

    def give_up_the_rest(self) -> None:
        self._share, self._flattery = min(self._share, self.proved(), self.estimate), 0.0

    def proved(self) -> float:
        certifier = self._site.certifier
        return certifier.share(certifier.unseen_m2(self._layout.arrangement().poses))
