"""What the scripts about the operator's pages share. They run in the folder of a server."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from chromium import Chromium
from playwright.sync_api import FilePayload, Locator, Page, Route, expect


def dezent(*args: str) -> str:
    return subprocess.run(
        [sys.argv[1], *args], check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def log_in(browser: Chromium, name: str, place: str) -> Page:
    return browser.open(f"{dezent('console', '--name', name).strip()}&page={place}")


def csv_file(name: str, text: str) -> FilePayload:
    return {"name": name, "mimeType": "text/csv", "buffer": text.encode()}


def press(within: Page | Locator, button: str) -> None:
    within.get_by_role("button", name=button, exact=True).click()


def agree(page: Page, button: str, verb: str) -> None:
    press(page, button)
    press(page.get_by_role("dialog"), verb)


def fill(within: Locator, values: dict[str, str]) -> None:
    for label, value in values.items():
        within.get_by_label(label, exact=True).fill(value)


@contextmanager
def failing(page: Page, call: str, fail: Callable[[Route], None]) -> Iterator[None]:
    page.route(f"**/api/{call}?*", lambda route: fail(route))
    yield
    page.unroute(f"**/api/{call}?*")


def unavailable(route: Route) -> None:
    route.fulfill(status=503, content_type="text/plain", body="the server is stopping")


def answer_is_lost(route: Route) -> None:
    route.fetch()
    route.abort()


def only_calls_have_failed(browser: Chromium) -> None:
    assert all("Failed to load resource" in error for error in browser.take_errors())


def is_asked_to_log_in(page: Page) -> None:
    expect(page.locator("main")).to_contain_text("Your login has expired")
    expect(page.locator(".office")).to_have_count(0)
