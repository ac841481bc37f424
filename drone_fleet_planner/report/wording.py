"""Figures as a reader would say them, or a pilot would read them over a radio."""

import math
from collections.abc import Callable, Sequence

from drone_fleet_planner.base.findings import counted
from drone_fleet_planner.scenario.site import METRES_IN


def span(values: Sequence[float], in_words: Callable[[float], str] = "{:,}".format) -> str:
    least, most = in_words(min(values)), in_words(max(values))
    return least if least == most else f"{least} to {most}"


def roles(cameras: int, relays: int, spares: int) -> list[str]:
    counts = {"camera": cameras, "relay": relays, "spare": spares}
    return [counted(count, role) for role, count in counts.items() if count > 0]


def percent(share: float) -> str:
    """Rounded down, so that 100 % always means all."""
    return f"{math.floor(share * 10_000 + 1e-6) / 100:g}\u00a0%"


def duration(seconds: float) -> str:
    if not math.isfinite(seconds):
        return "unlimited"
    if seconds < 99.5:
        return f"{float(f'{seconds:.3g}' if seconds < 10 else round(seconds)):g}\u00a0s"
    hours, minutes = divmod(round(seconds) // 60, 60)
    if hours:
        return f"{hours}\u00a0h {minutes}\u00a0min" if minutes else f"{hours}\u00a0h"
    return f"{round(seconds / 60, 1):g}\u00a0min" if minutes < 10 else f"{minutes}\u00a0min"


def cycle_text(seconds: float) -> str:
    """Rounded up, so that it never promises a shorter wait than there is."""
    return f"{math.ceil(seconds - 1e-6):,}\u00a0s" if math.isfinite(seconds) else duration(seconds)


def clock(seconds: float, end_s: float) -> str:
    """A time as the slider shows it, in a mission that ends at `end_s`."""
    if end_s < 60:
        return f"{seconds:.2f}\u00a0s"
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if end_s >= 3600 else f"{minutes}:{second:02}"


def signed(number: float) -> str:
    """A whole number, with a true minus sign."""
    return str(round(number)).replace("-", "\u2212")


def degrees(angle: float) -> str:
    return f"{signed(angle)}°"


def bearing(heading_deg: float) -> str:
    return f"{round(heading_deg) % 360}°"


def aircraft_name(key: str) -> str:
    return key.replace("-", " ").title()


def area(square_metres: float) -> str:
    if square_metres >= 1e5:
        return f"{square_metres / 1e6:,.{2 if square_metres < 1e6 else 1}f}\u00a0km²"
    return f"{square_metres:,.0f}\u00a0m²"


def length(metres: float) -> str:
    return f"{metres / 1000:g}\u00a0km" if metres >= 1000 else f"{metres:g}\u00a0m"


def round_step(most: float) -> float:
    """The greatest of 1, 2 and 5 times a power of ten that is at most `most`."""
    power = 10.0 ** math.floor(math.log10(most))
    return max(factor * power for factor in (1, 2, 5) if factor * power <= most * (1 + 1e-9))


def degrees_and_minutes(lat: float, lon: float) -> str:
    """To a thousandth of a minute, which is under 2 m."""
    parts = []
    for angle, sides in ((lat, "NS"), (lon, "EW")):
        whole, thousandths = divmod(round(abs(angle) * 60_000), 60_000)
        parts.append(f"{whole}° {thousandths / 1000:06.3f}′ {sides[angle < 0]}")
    return ", ".join(parts)


def minutes_and_seconds(time_s: float) -> str:
    """To the nearest ten seconds."""
    minutes, seconds = divmod(10 * round(time_s / 10), 60)
    return f"{minutes} min {seconds:02} s"


def metres_and_feet(metres: float) -> str:
    """A remote control may be set to either. The feet are rounded up, since these are least values."""
    return f"{metres:.0f} m ({math.ceil(round(metres) / METRES_IN['ft'])} ft)"
