"""Pages in headless Chromium."""

import contextlib
import shutil
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from playwright.sync_api import Page, sync_playwright

PHONE, DESKTOP = 375, 1200

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@dataclass
class Visit:
    """An open page, its console errors and dialogs, and what it asked for besides itself."""

    page: Page
    errors: list[str] = field(default_factory=list)
    requests: list[str] = field(default_factory=list)

    def resize(self, width):
        self.page.set_viewport_size({"width": width, "height": 800})

    def overflow(self, width=PHONE):
        """By how many pixels the page is wider than a window of this width."""
        self.resize(width)
        return self.page.evaluate(
            "document.documentElement.scrollWidth - document.documentElement.clientWidth"
        )

    def assert_clean(self):
        assert self.overflow(PHONE) == 0
        assert self.errors == []
        assert self.requests == []


@contextlib.contextmanager
def visit(path, width=DESKTOP):
    """Open a file, offline. Skips the test if no browser is installed."""
    program = next(filter(None, map(shutil.which, _NAMES)), None)
    if program is None:
        pytest.skip("no Chromium on PATH")
    address = Path(path).resolve().as_uri()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_FLAGS)
        seen = Visit(browser.new_page(offline=True))

        def on_console(message):
            if message.type == "error":
                seen.errors.append(message.text)

        def on_request(request):
            if request.url != address:
                seen.requests.append(request.url)

        def on_dialog(dialog):
            seen.errors.append(f"dialog: {dialog.message}")
            dialog.dismiss()

        seen.page.on("console", on_console)
        seen.page.on("request", on_request)
        seen.page.on("dialog", on_dialog)
        seen.page.on("pageerror", lambda error: seen.errors.append(str(error)))
        seen.resize(width)
        try:
            seen.page.goto(address)
            yield seen
        finally:
            browser.close()
