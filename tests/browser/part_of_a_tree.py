"""A server between a parent and a child that run elsewhere, which then both go away."""

import os
import signal
import sys

from chromium import cells, chromium, figure, row
from playwright.sync_api import expect

url, *parent_and_child = sys.argv[1:]

with chromium() as browser:
    page = browser.open(url)
    expect(page.locator("#tree .supplier text")).to_have_text("region")
    expect(page.locator("#tree .station", has_text="street")).to_contain_text("900 W in")
    expect(figure(page, "Demand")).to_have_text("900 W")
    expect(row(page, "levels", "Level 3")).to_contain_text("600 W")
    expect(row(page, "levels", "Level 2")).to_contain_text("300 W")
    assert cells(row(page, "contracts", "mill"))[1:4] == ["mill", "street #16", "300 W"]

    for process in parent_and_child:
        os.kill(int(process), signal.SIGKILL)
    expect(page.locator("#troubles")).to_contain_text("from street to its parent town is down")
    expect(page.locator("#troubles")).to_contain_text("from town to its parent region is down")
    expect(page.locator("#tree .wire.down")).to_have_count(2)
    expect(page.locator("#pulse")).to_have_text("live")
