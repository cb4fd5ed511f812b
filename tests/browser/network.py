"""A street whose farm alone overloads its cable: the drawing, the keyboard, and who may see it."""

import json
import signal
import sys
from contextlib import ExitStack

from chromium import PHONE, cells, chromium, fits_its_screen, row
from playwright.sync_api import Route, expect
from programs import Server
from usable import is_usable

CONFIG = f"""

http_listen = "127.0.0.1:0"

[[group]]
name = "north"
level = 1
network = {json.dumps(sys.argv[2])}
transformer = "North"
member = [{{ name = "farm", bus = "Farm" }}, {{ name = "villa", bus = "Villa" }}]
"""
CABLE = "North busbar to Farm"


def held_back(route: Route) -> None:
    view = route.fetch().json()
    route.fulfill(
        json={
            **view,
            "periods": [{**it, "is_curtailed": True} for it in view["periods"]],
        }
    )


with ExitStack() as running, chromium() as browser:
    server = Server(running, "north", CONFIG)
    server.agent("farm", 78_000)
    server.agent("villa", 2_000)
    page = browser.open(server.command("console").strip())
    expect(page.locator("#troubles")).to_contain_text(
        f"Firm power alone passes 1 limit in north: the cable {CABLE} carries"
    )
    expect(page.locator("#network .bus")).to_have_count(5)
    expect(page.locator("#network .over")).to_have_count(1)
    assert cells(row(page, "network", CABLE))[2].startswith("over "), (
        "only colour tells"
    )

    figures = page.locator("#bus-figures")
    expect(figures).to_contain_text("Farm is at 0.9")
    page.locator("#network svg").focus()
    for key, bus in [
        ("ArrowLeft", "North busbar"),
        ("ArrowRight", "Bakery"),
        ("ArrowDown", "Villa"),
        ("Home", "North station"),
    ]:
        page.keyboard.press(key)
        expect(figures.locator("b")).to_have_text(bus)
    expect(figures).to_have_text("North station is at 1.020 pu.")
    is_usable(page)
    page.set_viewport_size(PHONE)
    expect(page.locator("#network svg")).to_be_visible()
    fits_its_screen(page)

    with page.expect_response("**/api/member?*") as answer:
        page.locator("#members").get_by_role("link", name="villa").click()
    assert "farm" not in answer.value.text().lower(), "a member is sent the network"
    expect(page.locator(".curtailed")).to_have_count(0)
    page.route("**/api/member?*", held_back)
    expect(page.locator(".curtailed")).to_contain_text("held back")
    page.unroute_all(behavior="ignoreErrors")

    page.go_back()
    server.config.write_text(server.config.read_text().replace('"Villa"', '"Vila"'))
    server.process.send_signal(signal.SIGHUP)
    expect(page.locator("#troubles")).to_contain_text(
        "In north, the network cannot be used"
    )
    expect(page.locator("#troubles")).to_contain_text('"Vila"')
    assert browser.take_errors() == []
