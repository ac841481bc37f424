"""How long steps say where they are."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with what is being done and the share of it that is finished, 0 to 1."""


def silent(step: str, share_done: float) -> None:
    """The progress callback that shows nothing."""
