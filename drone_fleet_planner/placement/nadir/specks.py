"""Trading long slivers of unseen ground for a few specks, where `coverage.tolerance` allows those."""

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.placement.nadir.cover import Cover


def with_least_specks(cover: Cover, poses: Floats) -> tuple[Floats, float] | None:
    """The poses, moved to leave less unseen, and the area of their specks if that is then tolerated.

    This is graduated non-convexity. A squared loss spreads a lack of reach over many long slivers. As the cap
    on each sample's cost falls, the slivers close at the expense of a few deep specks, with far less area.
    """
    site, trial = cover.site, cover
    best = poses = site.airspace.allowed(poses)
    least_m2 = _unseen_within(cover, poses, site.params.samples.speck_shrinkage * site.tolerance_m2)
    if least_m2 is None:
        return None
    for step, cutoff in enumerate(site.params.samples.speck_cutoffs):
        trial = trial.for_specks(site.inset_m / 2, cutoff * site.inset_m)
        poses = site.airspace.allowed(trial.learn(trial.fit.relax(poses)).poses)
        if step % 2 and (specks_m2 := _unseen_within(cover, poses, least_m2)) is not None:
            best, least_m2 = poses, specks_m2
    cover.checked_stations = trial.checked_stations
    return (best, least_m2) if least_m2 <= site.tolerance_m2 else None


def _unseen_within(cover: Cover, poses: Floats, most_m2: float) -> float | None:
    """The area of the specks that the poses leave, if it is no more than this."""
    unproved_m2, params = cover.site.certifier.unproved_m2, cover.site.params.samples
    stride = params.speck_stride * cover.quick_stride
    is_slow = cover.quick_stride > 1 or len(poses) > params.speck_fleet
    if is_slow and stride * unproved_m2(poses, cover.gaps.required[::stride].copy()).sum() > 1.5 * most_m2:
        return None
    return specks_m2 if (specks_m2 := unproved_m2(poses, cover.gaps.required).sum()) <= most_m2 else None
