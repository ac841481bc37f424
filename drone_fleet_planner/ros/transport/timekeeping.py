"""The mission's one clock, and each process's copy of it. `wall_s` is any monotonic real time.

In lockstep the clock takes a step only when every process has finished the last one, so a busy machine slows
the mission down and changes nothing else. Real vehicles cannot wait, so there it simply runs.
"""

import math

# A period's traffic moves one hop at each step. At the last, none is under way, and swaps are timed.
STEPS_IN_A_BEAT = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.95)
SETTLING_STEPS = 6
"""Enough for a ledger to be stored, bound, obeyed and reported on."""
MOMENT_BEATS = 1e-4
"""All the settling steps at one time fit within this."""
STAND_STILL_S = 10.0
"""In lockstep, a process that has lost the clock waits this long before it keeps time alone."""
MAKE_UP_S = 10.0
"""Time lost to slow work is made up, to this much."""
EASY_BEATS_A_SECOND = 10.0
WATCHABLE_S = 40.0


def default_speed(beat_s: float, expected_s: float) -> float:
    """Brings a mission near to WATCHABLE_S, at a rate of heartbeats that a small machine sustains."""
    return float(f"{min(expected_s / WATCHABLE_S, EASY_BEATS_A_SECOND * beat_s):.2g}")


class MasterClock:
    """The mission's clock, which runs in lockstep with the processes or in real time."""

    def __init__(self, beat_s: float, speed: float, lockstep: bool, wall_s: float) -> None:
        self.time_s = 0.0
        self.held = False
        """While set, a lockstep clock stands still."""
        self._beat_s, self._speed, self._lockstep = beat_s, speed, lockstep
        self._zero_wall_s = wall_s
        self._step, self._step_s, self._settling = 0, 0.0, 0
        self._reached_s: dict[str, float] = {}

    @property
    def awaited(self) -> list[str]:
        return [process for process, reached_s in self._reached_s.items() if reached_s < self.time_s]

    def check_in(self, process: str, reached_s: float) -> None:
        self._reached_s[process] = reached_s

    def go_on_without(self, process: str) -> None:
        self._reached_s.pop(process, None)

    def write_off_delay(self, wall_s: float) -> None:
        """Keep the pace from here, and do not race to make up the time that has been lost."""
        self._zero_wall_s = max(self._zero_wall_s, wall_s - self.time_s / self._speed)

    def settle(self) -> None:
        """Make the next few steps take next to no time, so that an exchange of messages ends first.

        Otherwise an instant swap would spill into the next period, whose traffic then takes the old routes.
        """
        self._settling = SETTLING_STEPS

    def advance(self, wall_s: float) -> bool:
        """Whether a lockstep clock took a step."""
        due_s = (wall_s - self._zero_wall_s) * self._speed
        if not self._lockstep:
            self.time_s = due_s
            return False
        beats, part = divmod(self._step + 1, len(STEPS_IN_A_BEAT))
        next_s = (beats + STEPS_IN_A_BEAT[part]) * self._beat_s
        if self.held:
            self.write_off_delay(wall_s)
        if self.held or self.awaited:
            return False
        moment_s = MOMENT_BEATS * self._beat_s
        if self._settling and self.time_s < self._step_s + moment_s / 2:
            self._settling, self.time_s = self._settling - 1, self.time_s + moment_s / 400
            return True
        if due_s < next_s:
            return False
        self._step, self._step_s, self.time_s = self._step + 1, next_s, next_s
        self._zero_wall_s = max(self._zero_wall_s, wall_s - next_s / self._speed - MAKE_UP_S)
        return True


class LocalClock:
    """A process's copy of the clock. It never runs backwards, and runs on when the master is not heard."""

    def __init__(self, beat_s: float) -> None:
        self._beat_s = beat_s
        self._now_s = self._base_s = -math.inf
        self._base_wall_s = self._speed = 0.0
        self._lockstep = False

    def hear(self, time_s: float, speed: float, lockstep: bool, wall_s: float) -> None:
        self._base_s, self._base_wall_s, self._speed, self._lockstep = time_s, wall_s, speed, lockstep
        if lockstep:
            self._now_s = max(self._now_s, time_s)
            self._base_wall_s += STAND_STILL_S
            self._speed = min(speed, EASY_BEATS_A_SECOND * self._beat_s)

    def read(self, wall_s: float) -> float:
        """Minus infinity until the master has been heard."""
        time_s = self._base_s + self._speed * max(wall_s - self._base_wall_s, 0.0)
        if self._lockstep:
            # Simulated time may be slowed, and a leap would carry a drone past its moment to turn home.
            time_s = min(time_s, self._now_s + self._beat_s / 2)
        self._now_s = max(self._now_s, time_s)
        return self._now_s
