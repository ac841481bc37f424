"""Trials on real programs. `pytest -s test/system` also prints what each measures."""

from contextlib import ExitStack

import pytest


@pytest.fixture
def stack():
    with ExitStack() as opened:
        yield opened
