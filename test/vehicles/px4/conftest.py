from contextlib import ExitStack
from functools import partial

import pytest


@pytest.fixture
def start():
    """Starts a test autopilot with the given failures, and a vehicle with the given settings."""
    from support.px4_drone import start_drone

    with ExitStack() as stack:
        yield partial(start_drone, stack)
