"""Trading long slivers of unseen ground for a few specks, where `coverage.tolerance` allows those."""

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.placement.cover import Cover
from drone_fleet_planner.placement.site import Site

_CUTOFF_PADS = (10, 7, 5, 4, 3, 2.5, 2, 1.5)
_PADS = 0.5
_SHRINKAGE = 4
"""Specks seldom shrink to less than their area over this."""
_MANY_STATIONS = 40
_STRIDE = 7


def unproved_m2(site: Site, poses: Floats, squares: Floats) -> float:
    """How much of some patches is not proved to be seen."""
    a, b, _, d, e, _ = site.ground.grid_to_map
    shares = site.certifier.misses(poses, squares).shares
    return float((shares * 4 * squares[:, 2] ** 2).sum()) * abs(a * e - b * d)


def with_least_specks(cover: Cover, poses: Floats) -> tuple[Floats, float] | None:
    """The poses, moved to leave less unseen, and the area of their specks if that is then tolerated.

    Squared shortfalls share a lack of reach among many long slivers. With a falling cap on each sample's
    cost, the slivers close at the expense of a few deep specks, which have far less area.
    """
    site, trial = cover.site, cover
    best = poses = site.airspace.allowed(poses)
    if (least_m2 := _unseen_within(cover, poses, _SHRINKAGE * site.tolerance_m2)) is None:
        return None
    for step, cutoff_pads in enumerate(_CUTOFF_PADS):
        trial = trial.for_specks(_PADS * site.pad_m, cutoff_pads * site.pad_m)
        poses = site.airspace.allowed(trial.learn(trial.fit.relax(poses)).poses)
        if step % 2 and (specks_m2 := _unseen_within(cover, poses, least_m2)) is not None:
            best, least_m2 = poses, specks_m2
    cover.checked_stations = trial.checked_stations
    return (best, least_m2) if least_m2 <= site.tolerance_m2 else None


def _unseen_within(cover: Cover, poses: Floats, most_m2: float) -> float | None:
    """The area of the specks that the poses leave, if it is no more than this."""
    site, stride = cover.site, _STRIDE * cover.quick_stride
    # Tracing specks is slow where there are many, so some of the patches are measured first.
    is_dear = cover.quick_stride > 1 or len(poses) > _MANY_STATIONS
    if is_dear and stride * unproved_m2(site, poses, cover.required[::stride].copy()) > 1.5 * most_m2:
        return None
    return specks_m2 if (specks_m2 := unproved_m2(site, poses, cover.required)) <= most_m2 else None
