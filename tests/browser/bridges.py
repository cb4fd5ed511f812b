"""Two tied groups, whose seller stops in the middle of a deal. Then a group that only sells."""

from contextlib import ExitStack

from chromium import cells, chromium, figure, row
from playwright.sync_api import expect
from programs import Server, eventually

HTTP = 'http_listen = "127.0.0.1:0"\n'
TIED = """group = [{ name = "west", level = 1 }, { name = "east", level = 1 }]
tie = [{ between = ["west", "east"], capacity_kw = 20 }]
winzent = { window = "4s", trial_kw = 1000 }"""
# So wide that any two quotes match.
TOWN = 'rules.similarity_ct = 15\n[[group]]\nname = "town"\nlevel = 2'
FIGURES_WHILE_THE_DEAL_OUTLASTS_THE_SUPPLY = """() => {
    const text = (selector) => document.querySelector(selector).textContent;
    const outlasts = text(".figures").includes("Supply0 W") && text("#contracts").includes("bridge");
    return outlasts && text(".figures");
}"""

with ExitStack() as running, chromium() as browser:
    tied = Server(running, "tied", HTTP + TIED)
    tied.agent("works", 30_000, "--group", "west")
    roofs = tied.agent("roofs", -30_000, "--group", "east")
    page = browser.open(tied.logged("console at ") + "#group=west")
    expect(page.locator(".figures")).to_contain_text("20.0 kW traded")
    roofs.terminate()
    figures = page.wait_for_function(FIGURES_WHILE_THE_DEAL_OUTLASTS_THE_SUPPLY).json_value()
    assert "30.0 kW from the reserve" in figures and "0 %0 W traded" in figures, figures
    bought = 'dezent_bridge_reserve_joules_total{group="east",side="buy"}'
    eventually(lambda: tied.metric(bought) >= 10_000)
    assert tied.metric(bought.replace("east", "west")) == 0

    town = Server(running, "town", HTTP + TOWN)
    town.agent("shop", 2_000)
    street = f'[[group]]\nname = "street"\nlevel = 1\nparent = "town"\nparent_address = "{town.address}"'
    selling = Server(running, "street", HTTP + street)
    selling.agent("roof", -2_000)
    page.goto(selling.logged("console at "))
    expect(figure(page, "Sold locally")).to_have_text("100 %")
    expect(page.locator(".figures")).to_contain_text("0 W bought, 2.00 kW sold")
    assert cells(row(page, "levels", "Level 2"))[3] == "2.00 kW"

    for child in ["hill", "street"]:
        town.command("group", "add", child)
    town.command("group", "revoke", "street")
    page.goto(town.command("console"))
    expect(page.locator("#troubles")).to_contain_text("hill to its parent town waits for its token")
    expect(page.locator("#troubles")).to_contain_text("street to its parent town was revoked")
    expect(page.locator("#tree .wire.down")).to_have_count(0)
