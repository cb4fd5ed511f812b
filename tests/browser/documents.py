"""Statements and reports are usable. So that this means something, a bad page is not."""

import sys
from pathlib import Path

from chromium import chromium
from playwright.sync_api import expect
from programs import DEZENT, run
from usable import faults_of, is_usable

BAD_PAGE = """<p style="color: #777">faint</p> <p style="opacity: .4">thin</p>
<div style="overflow: auto"><pre>{}</pre></div> <a href="#a" tabindex="-1">hidden</a>
<button style="outline: none"></button> <b onclick="">mouse</b>""".format("wide " * 20)

LARGE_AMOUNTS = """timezone = "Europe/Berlin"
group = [{ name = "town", level = 2 }, { name = "north", level = 1, parent = "town" }]
member = [
    { name = "works", group = "north", load_kw = 900 },
    { name = "roofs", group = "north", generation_kw = 200 },
    { name = "wind-park", group = "town", generation_kw = 500 },
]"""

examples = Path(sys.argv[2])
street = str(examples / "street.toml")
run(DEZENT, "charging", "simulate", str(examples / "charging/sessions.csv"), street, "--report", "cars")
run(DEZENT, "clusters", "--every", "8h", "--report", "clusters")
Path("large.toml").write_text(LARGE_AMOUNTS)
may = ["--from", "2025-05-01", "--to", "2025-06-01", "--period", "15m"]
run(DEZENT, "simulate", "large.toml", *may, "--state", "state")
month = ["--month", "2025-05", "--each-member", "--vat-percent", "19", "--format", "html"]
Path("statement.html").write_text(run(DEZENT, "statement", "--state", "state", *month), "utf-8")
battery = "member.farmhouse.battery={kwh=10,kw=5}"
run(DEZENT, "simulate", street, "--period", "5m", "--set", battery, "--report", "street")
files = ["statement.html", "cars/index.html", "clusters/index.html", "street/index.html"]
statement, charging, clusters, simulation = (Path(file).resolve().as_uri() for file in files)

with chromium() as browser:
    page = browser.open("about:blank")
    page.set_content(BAD_PAGE)
    faults = "\n".join(faults_of(page, most_tabs=6))
    for wanted in ["4.48", '"thin"', "cut off", "not reach", "no name", "the focus", "only clicks"]:
        assert wanted in faults, faults

    page.goto(statement)
    expect(page.locator("body")).to_contain_text("Bought at level 2")
    is_usable(page)

    page.goto(simulation)
    expect(page.locator("main")).to_contain_text("Owners of a battery")
    is_usable(page)

    page.goto(clusters)
    expect(page.locator("details[open] .legend")).to_contain_text("a coordinator")
    is_usable(page)

    page.goto(charging)
    is_usable(page)
    expect(page.locator("main")).to_contain_text("Compare costs only within one table")
    expect(page.locator("main")).to_contain_text("NRGCoin is a fixed formula")
    page.set_viewport_size({"width": 320, "height": 640})
    expect(page.locator("tr", has_text="vehicle-to-grid").locator("td:visible")).to_have_count(16)
