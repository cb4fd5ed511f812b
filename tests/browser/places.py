"""The operator's place outlasts Back, a reload and a pause, and the keyboard gets everywhere.

The street has 70 flats that buy from a mill, and 140 members that are invited. The members of
the lane are absent, each in its own way.
"""

import re
import socket
from contextlib import ExitStack
from pathlib import Path

from chromium import cells, chromium, figure, row
from playwright.sync_api import Page, Route, expect
from programs import DEZENT, Server, eventually, run, start
from usable import is_usable

CONFIG = """http_listen = "127.0.0.1:0"
rules.similarity_ct = 15
group = [{ name = "street", level = 1 }, { name = "lane", level = 1 }]"""


def start_gateway(server: Server, flats: list[str]) -> None:
    """Each flat's meter reports 100 W."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    start(server.running, "mosquitto", "-p", port, log=Path("broker.log"))
    token = server.command("member", "token", "--group", "street", "--gateway", *flats)
    meters = ["--meter", f"mqtt://127.0.0.1:{port}/tele/+", "--max-age", "10m"]
    agent = ["agent", "--state", "flats", "--learner", "static", "--join", token]
    start(server.running, DEZENT, *agent, *meters, "--path", "watts")
    eventually(lambda: "as dezent" in Path("broker.log").read_text())

    def all_order() -> bool:
        for flat in flats:
            run("mosquitto_pub", "-p", port, "-t", f"tele/{flat}", "-m", '{"watts": 100}')
        return server.metric('dezent_ordered_watts{group="street",side="buy"}') == 100 * len(flats)

    eventually(all_order)


def fill(server: Server) -> None:
    def add(group: str, names: list[str], *flags: str) -> None:
        rows = ["name,meters", *(f"{name},{name if 'flat' in name else ''}" for name in names)]
        Path("members.csv").write_text("\n".join(rows), encoding="utf-8")
        server.command("member", "add", "--csv", "members.csv", "--group", group, *flags)

    flats = [f"flat-{nth}" for nth in range(70)]
    add("street", flats)
    start_gateway(server, flats)
    server.agent("mill", -9_000, "--group", "street")
    add("street", [f"guest-{nth}" for nth in range(140)])
    add("lane", ["ó'barn", "new", "banned", "left"], "--since", "2020-01-01")
    add("lane", ["quiet"], "--agent", "no")
    server.command("member", "revoke", "banned", "--group", "lane")
    server.command("member", "end", "left", "--group", "lane")


def focused(page: Page) -> str:
    return str(page.evaluate("() => document.activeElement.outerHTML"))


def wait_for_periods(page: Page, count: int) -> None:
    for _ in range(count):
        shown = page.locator("header time")
        expect(shown).not_to_have_text(shown.inner_text())


with ExitStack() as running, chromium() as browser:
    server = Server(running, "server", CONFIG)
    fill(server)
    console = server.logged("console at ")
    page = browser.open(server.command("console"))
    expect(page.locator("#contracts .aside")).to_have_text("70")
    expect(page).to_have_url(re.compile("group=street"))
    is_usable(page, most_tabs=30)

    page.get_by_role("button", name="Pause").click()
    when = page.locator("header time").inner_text()
    page.get_by_role("button", name="More contracts").click()
    expect(page.locator("#contracts .pager")).to_contain_text("61 to 70 of 70")
    page.get_by_role("button", name="More members").click()
    expect(page.locator("#members tbody tr")).to_have_count(11)

    find = page.get_by_label("Find a member")
    find.press_sequentially("Ó'B")
    expect(row(page, "members", "ó'barn")).to_contain_text("in lane")
    for name, state in [("new", "invited"), ("left", "ended"), ("banned", "locked out"), ("quiet", "no agent")]:
        find.fill(name)
        assert cells(row(page, "members", name))[1] == state
    find.fill("nobody")
    expect(page.locator("#members")).to_contain_text("No group of this server has")
    expect(page.locator("#pulse")).to_have_text("paused")
    expect(page.locator("header time")).to_have_text(when)

    # Nobody looks now, so the server stops keeping periods.
    eventually(lambda: server.metric("dezent_console_watched_groups") == 0)
    last = page.locator("#contracts tbody tr").last
    _, _, buyer, watts, price = cells(last)
    last.get_by_role("link", name=buyer).scroll_into_view_if_needed()
    scrolled = page.evaluate("scrollY")
    assert scrolled > 0
    last.get_by_role("link", name=buyer).click()
    for _ in ["as it was opened", "after a reload"]:
        expect(page.locator("#contract")).to_contain_text(f"{buyer} bought {watts} at {price} ct")
        expect(page.locator("#followed .aside")).to_have_text(when)
        page.reload()
    expect(page.locator("#followed")).to_be_visible()
    is_usable(page)
    for step in ["history.back()", "location.reload()"]:
        with page.expect_navigation():
            page.evaluate(step)
        expect(page.locator("#pulse")).to_have_text("paused")
        expect(page.locator("header time")).to_have_text(when)
        expect(page.locator("#contracts .pager")).to_contain_text("61 to 70")
        expect(find).to_have_value("nobody")
        page.wait_for_function("(y) => Math.abs(scrollY - y) < 2", arg=scrolled)
    page.get_by_role("button", name="Resume").click()
    expect(page.locator("#pulse")).to_have_text("live")

    page.get_by_role("button", name="Earlier contracts").focus()
    page.keyboard.press("Shift+Tab")
    first = focused(page)
    page.keyboard.press("ArrowDown")
    second = focused(page)
    wait_for_periods(page, 3)
    assert first != second == focused(page) and "member=flat" in second, second
    expect(page.locator("#contracts .aside")).to_contain_text("held at")
    page.keyboard.press("Enter")
    expect(page.locator("#contract")).to_contain_text("bought 100 W")

    page.goto(f"{console}#group=lane&member=left")
    expect(page.locator("#now")).to_contain_text("Your membership has ended")
    assert browser.take_errors() == []

    for place, said in [
        ("group=nowhere", 'This server runs no group "nowhere"'),
        ("group=lane&member=flat-0", "There is no such member"),
        ("page=nothing", "There is no such page"),
        ("group=lane&paused=soon", 'The address has "soon"'),
        ("group=lane&paused=1000", "no longer keeps that period"),
    ]:
        page.goto(f"{console}#{place}")
        expect(page.locator(".notice")).to_contain_text(said)
    is_usable(page)
    assert all(re.search("40[04]", error) for error in browser.take_errors())

    page.goto(f"{console}#group=lane")
    expect(figure(page, "Supply")).to_be_visible()
    page.route("**/api/market*", lambda it: it.fulfill(status=503, body="the disk is full"))
    expect(page.locator("#stale")).to_contain_text("stale. The disk is full.")
    is_usable(page, most_tabs=30)
    page.reload()
    expect(page.locator("#stale")).to_contain_text("could not be loaded. The disk is full.")
    page.unroute("**/api/market*")
    expect(page.locator("#pulse")).to_have_text("live")
    assert all("503" in error for error in browser.take_errors())

    def with_a_loss(route: Route) -> None:
        market = route.fetch().json()
        market["flows"]["savings_ct_per_hour"] = -12
        route.fulfill(json=market)

    page.route("**/api/market*", with_a_loss)
    expect(figure(page, "Members lose")).to_have_text("12.0 ct/h")
    expect(figure(page, "Members lose")).to_have_class("value bad")
    page.unroute_all(behavior="ignoreErrors")
