"""What a vehicle's own readings say of its battery: how much is left, and how fast it goes."""

from collections import deque

READING_STEP = 0.01
"""Autopilots report whole per cents."""
# The drain is judged over about the last tenth of the battery, and never from less than three steps.
WINDOW_SHARE, LEAST_DROP_SHARE = 0.1, 0.03
ROUNDING = 1e-6


class DrainMeter:
    """Compares the fall in the readings with what the model has spent over the same time.

    Both are taken at the moments when the reading falls, so its coarse steps add no error.
    """

    def __init__(self) -> None:
        self._marks: deque[tuple[float, float]] = deque()

    def factor(self, share: float, spent_share: float) -> float | None:
        """Take a reading in flight. Returns how many times faster it drains, where that is news."""
        marks = self._marks
        if marks and share > marks[-1][0] - READING_STEP + ROUNDING:
            return None
        marks.append((share, spent_share))
        while len(marks) > 2 and marks[1][0] - share >= WINDOW_SHARE - ROUNDING:
            marks.popleft()
        first_share, first_spent = marks[0]
        drop = first_share - share
        if drop < LEAST_DROP_SHARE - ROUNDING or spent_share <= first_spent:
            return None
        return max(drop / (spent_share - first_spent), 1.0)
