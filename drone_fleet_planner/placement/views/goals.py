"""What a layout must achieve, and how to work towards it with the number of stations fixed."""

import math
from typing import Protocol

import numpy as np

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.placement.spots import edge_spots
from drone_fleet_planner.placement.views.gaps import ViewGaps
from drone_fleet_planner.placement.views.layout import LONGEST_STRIDE, ViewLayout


class Goal(Protocol):
    """Works on one `ViewLayout`. At first its targets alone say whether the goal is met."""

    def is_near(self) -> bool:
        """Whether the targets say that the goal is met."""

    def pursue(
        self, updates: float, reheat: float = 0.0, longest_stride: int = LONGEST_STRIDE, proves: bool = True
    ) -> bool:
        """Improve the layout for up to so many updates a station, and say whether it is good enough.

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

    def __init__(self, layout: ViewLayout, gaps: ViewGaps, hard_spots: Floats) -> None:
        self._layout, self._gaps, site = layout, gaps, layout.site
        spacing_m = site.params.targets.spacing_footprints * site.footprint_m
        edges = site.targets_in_view(edge_spots(site.ground, spacing_m))
        targets = np.concatenate([site.even_targets()[0], edges, hard_spots])
        layout.use_targets(targets, room=len(targets))
        self._needs_proof = False

    def is_near(self) -> bool:
        return not self._layout.unseen

    def demand_proof(self) -> None:
        self._needs_proof = True

    def pursue(
        self, updates: float, reheat: float = 0.0, longest_stride: int = LONGEST_STRIDE, proves: bool = True
    ) -> bool:
        """Anneal, then let unseen targets grow heavier until they are worth what they cost elsewhere."""
        layout, params = self._layout, self._layout.site.params.views
        end = layout.updates + updates * len(layout)
        layout.forget_weights()
        if reheat and layout.unseen:
            layout.anneal(params.annealed_share * updates, reheat, longest_stride)
        while True:
            if not layout.unseen:
                if not (proves and self._needs_proof) or self.prove():
                    return True
                layout.updates += math.ceil(params.proof_updates * self._gaps.effort * len(layout))
            if layout.updates >= end:
                return False
            chunk = min(params.updates_per_decay * len(layout), end - layout.updates)
            layout.improve(chunk, growth=params.weight_growth, longest_stride=longest_stride)
            if layout.unseen:
                layout.drop_unseen_insets()
                layout.forget_weights(params.weight_decay)

    def give_up_the_rest(self) -> None:
        self._gaps.waive(self._layout.arrangement().poses)
        self._layout.drop_unseen_targets()

    def prove(self) -> bool:
        layout, site, params = self._layout, self._layout.site, self._layout.site.params.targets
        spots = self._gaps.find(layout.arrangement().poses, params.new_footprints, enough=4 * len(layout))
        if len(spots):
            layout.add_targets(site.inset_targets(spots, params.inset_footprints * site.footprint_m))
        return not len(spots)


class ShareSeen:
    """A share of the area.

    The search overfits its targets, so they overestimate what is seen. It must beat the goal on them by the
    bias that the last proof showed.
    """

    def __init__(self, layout: ViewLayout, share: float) -> None:
        self._layout, self._site, self._share = layout, layout.site, share
        self._params, self._needs_proof, self._bias = layout.site.params.targets, False, 0.0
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
        return len(self._layout.targets) - (self._share + self._bias) * self._spread

    def is_near(self) -> bool:
        spare = min(0.3 * (self.share_in_view - self._share), self._params.rough_spare)
        return self.estimate >= self._share + self._bias + (0.0 if self._needs_proof else spare)

    def fit_targets(self) -> None:
        """A large fleet can tell few targets from the ground between them, so it gets more."""
        if self._params.rough_per_station * len(self._layout) > self._spread:
            self._use_targets(1.0, self._params.rough_per_station * len(self._layout))

    def demand_proof(self) -> None:
        if not self._needs_proof:
            self._use_targets(
                self._params.dense_over_rough, self._params.dense_per_station * len(self._layout)
            )
            self._needs_proof = True

    def pursue(
        self, updates: float, reheat: float = 0.0, longest_stride: int = LONGEST_STRIDE, proves: bool = True
    ) -> bool:
        if self._needs_proof:  # dense targets make each update slow, and only small moves are left to make
            updates, reheat, longest_stride = updates / 4, 0.3 * reheat, min(longest_stride, 4)
        for _ in range(self._params.most_proofs):
            self._layout.anneal(updates, reheat, longest_stride)
            if not self.is_near():
                return False
            if not (proves and self._needs_proof) or self._layout.all_round or self.prove():
                return True
        return False

    def prove(self) -> bool:
        proved = self.proved()
        self._bias = self._params.bias_allowance * max(self.estimate - proved, 0.0)
        return proved >= self._share

    def give_up_the_rest(self) -> None:
        self._share, self._bias = min(self._share, self.proved(), self.estimate), 0.0

    def proved(self) -> float:
        return self._site.certifier.proved_share(self._layout.arrangement().poses)
