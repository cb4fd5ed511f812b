"""A real Chromium, in which any error in a page's console fails the test.

The scripts beside this file are run by tests/live/browser.rs, which starts their servers.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from playwright.sync_api import (
    Browser,
    BrowserContext,
    Locator,
    Page,
    ViewportSize,
    expect,
    sync_playwright,
)

# Only a broken product makes a test wait this long.
PATIENCE_MS = 60_000
DESKTOP: ViewportSize = {"width": 1440, "height": 900}
PHONE: ViewportSize = {"width": 360, "height": 740}


@dataclass
class Chromium:
    browser: Browser
    errors: list[str] = field(default_factory=list)

    def open(self, url: str, size: ViewportSize = DESKTOP) -> Page:
        """Each page is another person's: it shares no storage with the others."""
        # Without a graphics card, the moving lines would take a core from the market.
        return self.open_tab(self.browser.new_context(viewport=size, reduced_motion="reduce"), url)

    def open_tab(self, window: BrowserContext, url: str) -> Page:
        page = window.new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda message: self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("dialog", lambda dialog: self.errors.append(f"a dialog: {dialog.message}"))
        page.goto(url)
        return page

    def take_errors(self) -> list[str]:
        errors = self.errors.copy()
        self.errors.clear()
        return errors


@contextmanager
def chromium(*flags: str) -> Iterator[Chromium]:
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    program = next(found, None)
    assert program, "Chromium is missing; scripts/test installs it"
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        started = Chromium(playwright.chromium.launch(executable_path=program, args=flags))
        try:
            yield started
        finally:
            print("the browser's console:", started.errors)
        assert not started.errors


def row(page: Page, card: str, text: str) -> Locator:
    return page.locator(f"#{card} tbody tr", has_text=text).first


def cells(line: Locator) -> list[str]:
    line.wait_for()
    return [cell.strip() for cell in line.locator("td").all_text_contents()]


def figure(page: Page, label: str) -> Locator:
    return page.locator(".figure", has=page.locator("dt", has_text=label)).locator(".value")


def fits_its_screen(page: Page) -> None:
    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
    cells_are_whole = """() => [...document.querySelectorAll("#members td, #contracts td")]
        .every((cell) => cell.scrollWidth <= cell.clientWidth)"""
    page.wait_for_function(cells_are_whole)
