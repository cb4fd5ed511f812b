"""A member's history and bills, and a group's history, from readings alone."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from chromium import cells, chromium, figure, row
from playwright.sync_api import Page, Route, expect
from programs import Server
from usable import is_usable

CONFIG = """
http_listen = "127.0.0.1:0"
timezone = "UTC"
[issuer]
name = "Street Energy"
street = "Street 1"
postcode = "3100"
city = "Town"
country = "AT"
language = "en"
vat_id = "ATU12345678"
iban = "AT61 1904 3002 3457 3201"
[[group]]
name = "street"
level = 1
"""
HOME = "group=street&member=home"
# Each meter's import and export in every quarter hour.
KWH = {"home": (0.25, 0.0), "bakery": (0.75, 0.0), "roof": (0.0, 0.5)}


def month_before(day: datetime) -> datetime:
    return (day.replace(day=1) - timedelta(days=1)).replace(day=1)


second = month_before(datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0))
first = month_before(second)
closed, unclosed = f"{first:%Y-%m}", f"{second:%Y-%m}"


def import_readings(server: Server, name: str, start: datetime, end: datetime) -> None:
    quarter, (used, fed_in) = timedelta(minutes=15), KWH[name]
    times = (start + nth * quarter for nth in range((end - start) // quarter))
    lines = (f"{time:%Y-%m-%dT%H:%MZ},{used},{fed_in}\n" for time in times)
    Path("readings.csv").write_text("start,import_kwh,export_kwh\n" + "".join(lines))
    server.command("readings", "import", "--member", name, "readings.csv")


def with_books(running: ExitStack) -> Server:
    """A month that is invoiced, and the first day of the next. Nobody has an agent."""
    server = Server(running, "street", CONFIG)
    rows = (
        f"{name},AT{nth:031},{closed}-01,Street {nth},3100,Town,AT611904300234573201\n"
        for nth, name in enumerate(KWH, 2)
    )
    Path("members.csv").write_text("name,meter,since,street,postcode,city,iban\n" + "".join(rows))
    server.command("member", "add", "--csv", "members.csv", "--agent", "no")
    for name in KWH:
        import_readings(server, name, first, second + timedelta(days=1))
    server.command("statement", "--month", closed, "--close")
    server.command("invoice", "--month", closed, "--out", "invoices")
    return server


def name_of(month: str) -> str:
    return date.fromisoformat(f"{month}-01").strftime("%B %Y")


def visit(page: Page, place: str) -> None:
    page.evaluate("(place) => { location.hash = place }", place)


def saved_file(page: Page, click: Callable[[], None]) -> str:
    with page.expect_download() as download:
        click()
    return Path(download.value.path()).read_text()


def a_bills_line_leads_down_to_its_quarter_hours(page: Page) -> None:
    visit(page, f"page=bills&at={closed}")
    expect(page.locator("#statement h2")).to_have_text(f"Statement for {name_of(closed)}")
    line = row(page, "statement", "Shared energy, bought at level 1")
    _, kwh, *_, amount = cells(line)
    is_usable(page)
    line.get_by_role("link").click()
    total = page.locator("#line-total")
    expect(total).to_contain_text(f"{float(kwh):,.3f} kWh for {float(amount):,.2f} EUR")

    # The home draws 1 kW, and gets half of that from the roof at 20 ct.
    page.locator("#line tbody").get_by_role("link").first.click()
    expect(page.locator("#span")).to_have_text(f"1 {name_of(closed)}")
    assert cells(row(page, "line", "00:15")) == ["00:15", "0.125", "20.00", "2.50"]
    assert cells(row(page, "slots", "00:15"))[1:4] == ["0.250", "50", "20.5"]
    expect(figure(page, "Used")).to_have_text("24.00 kWh")
    is_usable(page)

    page.reload()
    page.get_by_role("link", name="Year", exact=True).click()
    expect(row(page, "slots", name_of(closed).split()[0])).to_be_visible()
    is_usable(page)


def time_without_readings_is_named(page: Page) -> None:
    visit(page, f"page=history&at={unclosed}-02")
    expect(page.locator("#energy rect.unread").first).to_be_visible()
    assert cells(row(page, "slots", "00:00"))[1] == "\N{EN DASH}"
    expect(row(page, "slots", "00:00")).to_contain_text("no readings")


def a_late_reading_is_worked_in(page: Page, server: Server) -> None:
    KWH["roof"] = (0.0, 1.0)
    import_readings(server, "roof", first, first + timedelta(days=1))
    visit(page, f"page=history&at={closed}")
    expect(page.locator(".remarks")).to_contain_text("a later bill corrects the difference")
    assert [cells(page.locator("#slots tbody tr").nth(day))[2] for day in [0, 1]] == ["100", "50"]
    visit(page, f"page=bills&at={unclosed}")
    expect(row(page, "statement", f"Correction for {closed}")).to_be_visible()


def a_slow_or_failing_month_shows_no_other_months_figures(page: Page) -> None:
    held: list[Route] = []

    def hold(route: Route) -> None:
        held.append(route)

    for name, call, figures in [
        ("history", "history", ".figures"),
        ("bills", "statement", "#statement"),
    ]:
        visit(page, f"page={name}&at={unclosed}")
        expect(page.locator(figures)).to_be_visible()
        held.clear()
        pattern = re.compile(f"/api/{call}")
        page.route(pattern, hold)
        with page.expect_request(pattern):
            page.get_by_label("Earlier month").click()
        expect(page.locator("#span")).to_have_text(name_of(closed))
        expect(page.locator(figures)).to_have_count(0)

        page.route(pattern, lambda route: route.fulfill(status=503, body="the ledger is away"))
        for route in held:
            route.fulfill(status=503, body="the ledger is away")
        expect(page.locator("#stale")).to_contain_text("The ledger is away")
        expect(page.locator(figures)).to_have_count(0)
        page.unroute(pattern)
        expect(page.locator(figures)).to_be_visible()
        expect(page.get_by_label("Earlier month")).to_be_focused()


def outdated_shares_are_not_shown(page: Page) -> None:
    def outdated(route: Route) -> None:
        route.fulfill(json={**route.fetch().json(), "is_current": False})

    page.route("**/api/history?*", outdated)
    visit(page, f"page=history&{HOME}&at={closed}")
    expect(page.locator("main")).to_contain_text("being worked in")
    expect(page.locator(".figures")).to_have_count(0)
    page.unroute("**/api/history?*")
    expect(page.locator(".figures")).to_be_visible()


def wrong_addresses_are_explained(page: Page) -> None:
    for place, said in [
        (f"page=history&{HOME}&at=2026-02-30", "That is no day, month or year"),
        (f"page=bills&{HOME}&at=soon", "a month such as 2026-01"),
        ("page=history&group=street&member=nobody", "There is no such member"),
        ("page=group-history&group=nowhere", "There is no such group"),
        (f"page=history&{HOME}&at=1999", "The books have nothing for this time"),
    ]:
        visit(page, place)
        expect(page.locator("main")).to_contain_text(said)


with ExitStack() as running, chromium() as browser:
    server = with_books(running)
    operator = browser.open(server.command("console").split()[0])
    member = browser.open(server.command("member", "link", "home").split()[0])
    # It has no agent, and has never been here.
    expect(member.locator("#latest-day rect.energy").first).to_be_visible()
    expect(figure(member, "Saved")).to_have_text("0.12 EUR")
    is_usable(member)
    a_bills_line_leads_down_to_its_quarter_hours(member)

    visit(operator, f"page=group-history&at={closed}")
    expect(operator.locator(".remarks p")).to_have_count(0)
    assert cells(operator.locator("#slots tbody tr").first)[1:5] == ["96.00", "50", "20.5", "48.00"]
    is_usable(operator)
    visit(operator, "page=bills&group=street&member=bakery")
    button = operator.get_by_label(re.compile("^Save as e-invoice"))
    others_number = str(button.get_attribute("aria-label")).split()[-1]
    assert others_number in saved_file(operator, button.click)

    # Naming another member changes nothing.
    visit(member, f"page=bills&group=street&member=bakery&at={closed}")
    invoice = saved_file(member, member.get_by_label(re.compile("^Save to print:")).click)
    assert "home" in invoice and "bakery" not in invoice
    visit(member, f"page=history&group=street&member=bakery&at={closed}-02")
    expect(figure(member, "Used")).to_have_text("24.00 kWh")
    assert not browser.take_errors()

    ask = """([name, values]) => import("./api.js").then((api) => api.call(name, values))
        .then(() => 200, (refusal) => refusal.status)"""
    others = {"group": "street", "member": "bakery", "number": others_number}
    statuses = [member.evaluate(ask, [call, others]) for call in ["invoice", "group-history"]]
    assert statuses == [404, 403]
    time_without_readings_is_named(member)
    a_late_reading_is_worked_in(member, server)
    a_slow_or_failing_month_shows_no_other_months_figures(member)
    outdated_shares_are_not_shown(operator)
    wrong_addresses_are_explained(operator)

    # The login ends behind the page's back.
    member.evaluate("""() => fetch("api/logout", { method: "POST", headers: {
        authorization: `Bearer ${localStorage.getItem("dezent pass /")}` } })""")
    member.get_by_label("Later month").click()
    expect(member.locator("main")).to_contain_text("has expired")
    expect(member.locator("#statement, #invoices")).to_have_count(0)
    assert all("Failed to load resource" in error for error in browser.take_errors())
