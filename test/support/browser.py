"""Reports in the Chromium that is on the PATH, driven by Playwright. No browser is ever downloaded."""

import shutil
from contextlib import contextmanager
from importlib.util import find_spec

TIMEOUT_MS = 90_000
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
OFFLINE = ("--disable-background-networking", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND")


def missing_software():
    """Why no page can be opened, or None."""
    if not find_spec("playwright"):
        return "Playwright is not installed"
    return None if CHROMIUM else "Chromium is not installed"


@contextmanager
def chromium_tab():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = [*OFFLINE, "--disable-gpu"]
        with playwright.chromium.launch(executable_path=CHROMIUM, args=flags, timeout=TIMEOUT_MS) as browser:
            yield Tab(browser.new_page())


class Tab:
    """Playwright's `page`, with what it has said and asked for since a file was opened."""

    def __init__(self, page):
        self.page, self.console, self.requests = page, [], []
        page.set_default_timeout(TIMEOUT_MS)
        page.on("console", lambda message: self.console.append(message.text))
        page.on("pageerror", lambda error: self.console.append(f"{error.name}: {error.message}"))
        page.on("request", lambda request: self.requests.append(request.url))

    def open(self, path, width=1280, height=2600):
        self.page.set_viewport_size({"width": width, "height": height})
        self.console, self.requests = [], []
        self.page.goto(path.as_uri())
        self.settle()

    def settle(self):
        """The report draws on the next frame."""
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def seek(self, time_s):
        # The clock is set once the page has unpacked its looks, which is after it has loaded.
        self.page.wait_for_selector("#clock:not(:empty)")
        move = "(slider, time) => { slider.value = time; slider.dispatchEvent(new Event('input')) }"
        self.page.eval_on_selector("#time", move, time_s)
        self.settle()

    # These do without Playwright's locators, which load a large script into every page.

    def click(self, selector):
        """On the middle of the first match, whatever is drawn over it."""
        box = self.box(selector)
        self.page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        self.settle()

    def shown(self, selector, expression):
        """Its value for each element `e` that is displayed."""
        found = "[...document.querySelectorAll(selector)].filter((e) => e.checkVisibility())"
        return self.page.evaluate(f"(selector) => {found}.map((e) => {expression})", selector)

    def texts(self, selector):
        return [" ".join(text.split()) for text in self.shown(selector, "e.textContent")]

    def box(self, selector):
        return self.page.evaluate(
            "(s) => document.querySelector(s).getBoundingClientRect().toJSON()", selector
        )
