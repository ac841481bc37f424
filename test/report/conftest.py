import pytest
from support.browser import chromium_tab, missing_software


@pytest.fixture(scope="module")
def tab():
    """It ends with its module, since Playwright holds the thread's event loop for as long as it runs."""
    if reason := missing_software():
        pytest.skip(reason)
    with chromium_tab() as opened:
        yield opened
