"""Clicks through the demo, on a desktop and on a phone, and then freezes it."""

import os
import signal
import sys

from chromium import DESKTOP, PHONE, chromium, figure, fits_its_screen, row
from playwright.sync_api import expect
from usable import is_usable

url, demo = sys.argv[1], int(sys.argv[2])

with chromium() as browser:
    page = browser.open(url)
    for size in [DESKTOP, PHONE]:
        page.set_viewport_size(size)
        expect(page.locator("#tree .station")).to_have_count(14)
        expect(figure(page, "Members online")).to_have_text("277 of 308")
        expect(row(page, "deals", "→")).to_be_visible()

        is_usable(page, most_tabs=30)

        page.locator("#tree .station", has_text="market-square").locator(".price").click()
        expect(page.locator("#contracts h2")).to_have_text("Contracts in market-square")
        page.get_by_label("Find a member").fill("BAKE")
        expect(page.locator("#members h2")).to_have_text("1 member")
        fits_its_screen(page)

        page.locator("#members").get_by_role("link", name="bakery").click()
        expect(page.locator("h1")).to_have_text("bakery")
        expect(page.locator("#latest-day rect.energy").first).to_be_attached()
        fits_its_screen(page)
        page.get_by_role("link", name="market-square").click()
        page.get_by_label("Group", exact=True).select_option("valley")
        expect(row(page, "members", "wind-turbine")).to_be_visible()

    os.kill(demo, signal.SIGSTOP)
    expect(page.locator("#stale")).to_contain_text("stale. The server does not answer")
    os.kill(demo, signal.SIGCONT)
    expect(page.locator("#pulse")).to_have_text("live")
    expect(page.locator("#stale")).to_be_empty()
