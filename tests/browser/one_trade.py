"""Follows one trade from the operator's view to the buyer's own statement; logs out; revokes."""

import csv
import re
import subprocess
import sys
from decimal import Decimal

from chromium import PHONE, cells, chromium, figure, fits_its_screen, row
from playwright.sync_api import expect

operators_link, buyers_link, seller, buyer, *revoke = sys.argv[1:]
KWH_PER_PERIOD = Decimal("0.005")

with chromium() as browser:
    operator = browser.open(operators_link)
    expect(operator.locator("#pulse")).to_have_text("live")
    assert "login" not in operator.url
    expect(figure(operator, "Demand")).to_have_text("40.0 kW")
    expect(figure(operator, "Met locally")).to_have_text("90 %")
    expect(operator.locator("#rounds .curve")).to_have_count(2)
    expect(operator.locator("#rounds .mark")).to_have_count(1)
    assert cells(row(operator, "transformers", "street"))[2:] == ["8 %", "4.00 kW", "50.0 kW"]

    operator.get_by_role("button", name="Pause").click()
    when = operator.locator("header time").inner_text()
    _, *contract, price = cells(row(operator, "contracts", buyer))
    assert contract == [seller, buyer, "36.0 kW"], contract
    assert operator.locator("main img").count() == 0, "a name has become markup"

    operator.locator("#contracts").get_by_role("link", name=buyer).click()
    expect(operator.locator("#contract")).to_contain_text(f"bought 36.0 kW at {price} ct/kWh")
    expect(operator.locator("#followed .aside")).to_have_text(when)
    assert cells(row(operator, "followed", "Level 1"))[1:] == ["36.0 kW", price]

    own = browser.open("about:blank", PHONE)
    fetched: list[str] = []
    own.on("requestfinished", lambda it: fetched.append(it.url))
    own.goto(buyers_link)
    expect(own.locator("h1")).to_have_text(buyer)
    expect(figure(own, "You draw")).to_have_text("40.0 kW")
    expect(figure(own, "Local share")).to_have_text("90 %")
    assert cells(row(own, "now", "Level 1"))[1:] == ["36.0 kW", price]
    assert cells(row(own, "now", "Reserve"))[1:] == ["4.00 kW", "21.00"]
    paid = (36 * float(price) + 4 * 21) / 40
    assert abs(float(figure(own, "You pay").inner_text().split()[0]) - paid) < 0.06

    expect(figure(own, "Saved in")).to_have_text(re.compile("[1-9]"))
    own.get_by_role("link", name="Bills").click()
    _, kwh, billed_price = cells(row(own, "statement", "Bought at level 1"))[:3]
    assert abs(Decimal(billed_price) - Decimal(price)) <= Decimal("0.005"), billed_price
    assert Decimal(kwh) > 0 and Decimal(kwh) % KWH_PER_PERIOD == 0, kwh
    with own.expect_download() as download:
        own.get_by_role("button", name="Save as CSV").click()
    with open(download.value.path(), encoding="utf-8-sig") as file:
        assert any(buyer in line and billed_price in line for line in csv.reader(file))
    fits_its_screen(own)

    own.get_by_role("link", name="Now").click()
    own.reload()
    expect(own.locator("h1")).to_have_text(buyer)
    assert seller not in own.locator("body").inner_text()
    assert all(url.startswith(buyers_link.split("#")[0]) for url in fetched), fetched
    assert browser.take_errors() == []

    console = operators_link.split("#")[0]
    stored = operator.evaluate("Object.values(localStorage)[0]")
    paused = browser.open_tab(operator.context, console)
    paused.get_by_role("button", name="Pause").click()
    operator.get_by_role("button", name="Log out").click()
    for tab in operator, paused:
        expect(tab.locator("h1")).to_have_text("Open your link to log in")
        tab.wait_for_load_state("networkidle")
    copied = {"authorization": f"Bearer {stored}"}
    assert operator.request.get(f"{console}api/market", headers=copied).status == 401

    subprocess.run(revoke, check=True)
    expect(own.locator("main")).to_contain_text("has been revoked")
    assert buyer not in own.locator("body").inner_text()
    assert all("401" in error for error in browser.take_errors())
