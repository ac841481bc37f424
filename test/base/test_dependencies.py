"""Loading the libraries leaves the caller's garbage collector as it was."""

import gc

import pytest

from drone_fleet_planner.base.dependencies import importing_quickly


@pytest.mark.parametrize("was_enabled", [True, False])
def test_the_collector_is_put_back_after_a_failed_import(was_enabled):
    (gc.enable if was_enabled else gc.disable)()
    try:
        with pytest.raises(ModuleNotFoundError), importing_quickly():
            assert not gc.isenabled()
            import no_such_library  # noqa: F401
        assert gc.isenabled() == was_enabled
    finally:
        gc.enable()
