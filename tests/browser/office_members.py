"""Two operators keep the members of two groups."""

import json

from chromium import chromium, row
from office import (
    agree,
    answer_is_lost,
    csv_file,
    dezent,
    failing,
    fill,
    is_asked_to_log_in,
    log_in,
    only_calls_have_failed,
    press,
    unavailable,
)
from playwright.sync_api import Page, expect
from usable import is_usable

NAME = "<b>Müller</b> & Söhne #1"
IBAN = "DE89370400440532013000"


def add_one(page: Page) -> None:
    form = page.locator("#add-one")
    fill(
        form,
        {
            "Name": NAME,
            "Meters": "M1",
            "Member from": "2025-10-01",
            "Limit in kW": "1.500",
        },
    )
    form.get_by_label("Group").select_option("north")
    agree(page, "Add the member", "Add")
    expect(form.get_by_role("alert")).to_contain_text('Limit: "1.500" is no limit')
    fill(form, {"Limit in kW": "14,5"})
    with failing(page, "members/add", unavailable):
        agree(page, "Add the member", "Add")
        expect(form.get_by_role("alert")).to_have_text("The server is stopping.")
    with failing(page, "members/add", answer_is_lost):
        agree(page, "Add the member", "Add")
        expect(form.get_by_role("alert")).to_have_text("The server does not answer.")
    agree(page, "Add the member", "Add")
    expect(form).to_contain_text(f"{NAME} is a member now.")


def add_many(page: Page) -> None:
    form = page.locator("#add-many")
    rows = "".join(
        f"flat {nth:02};South;F{nth};{'ja' if nth < 2 else 'nein'};\n" for nth in range(60)
    )
    sheet = f"Name;Group;Meters;Agent;City\n{rows}{NAME};north;;;Berlin\n"
    form.get_by_label("Members' file").set_input_files(
        csv_file("m.csv", sheet.replace("F7;", "F6;"))
    )
    press(form, "Preview the file")
    expect(form.get_by_role("alert")).to_contain_text("F6")
    form.get_by_label("Members' file").set_input_files(csv_file("m.csv", "name,since\na,1/7/2026"))
    press(form, "Preview the file")
    expect(form.get_by_role("alert")).to_contain_text("Choose the order of dates")
    form.get_by_label("Members' file").set_input_files(csv_file("m.csv", sheet))
    press(form, "Preview the file")
    expect(page.locator("#sheet")).to_contain_text("60 members will be added, and 1 known member")
    is_usable(page)
    agree(page, "Make these changes", "Make them")
    with page.expect_download() as saving:
        form.get_by_role("link", name="Save the tokens").click()
    lines = saving.value.path().read_text().splitlines()
    assert [line.split(",")[0] for line in lines] == ["name", "flat 00", "flat 01"], lines


def find(page: Page) -> None:
    page.get_by_role("link", name="Members", exact=True).click()
    expect(page.locator("#roster")).to_contain_text("1 to 50 of 61")
    press(page, "More members")
    expect(row(page, "roster", "flat 59")).to_contain_text("south")
    is_usable(page)
    page.get_by_role("searchbox").fill("NORTH m1")
    expect(page.locator("#roster tbody tr")).to_have_count(1)
    page.get_by_role("link", name=NAME).click()
    expect(page.get_by_label("City")).to_have_value("Berlin")


def edit_at_once(tess: Page, tom: Page) -> None:
    expect(tom.get_by_label("City")).to_have_value("Berlin")
    details = tess.locator("#details")
    fill(details, {"IBAN": IBAN.replace("89", "88"), "City": "Bonn"})
    press(details, "Save the data")
    expect(details.get_by_role("alert")).to_contain_text("IBAN")
    fill(details, {"IBAN": IBAN})
    press(details, "Save the data")
    expect(details).to_contain_text("The data is saved.")

    fill(tom.locator("#details"), {"Street": "Lindenallee 1"})
    press(tom, "Save the data")
    expect(tom.get_by_label("City")).to_have_value("Bonn")
    [shown] = json.loads(dezent("member", "show", NAME, "--json"))["members"]
    assert [shown[key] for key in ("street", "city", "iban")] == [
        "Lindenallee 1",
        "Bonn",
        IBAN,
    ]

    fill(tess.locator("#meters"), {"Meters": "M2", "Changed on": "2025-11-01"})
    press(tess, "Save the meters")
    expect(tess.locator("#meters")).to_contain_text("Until 1 Nov 2025: M1")
    fill(tom.locator("#meters"), {"Meters": "M3"})
    press(tom, "Save the meters")
    expect(tom.locator("#meters").get_by_role("alert")).to_contain_text("changed meanwhile")


def credit_once(tess: Page, tom: Page) -> None:
    entry = {"Amount in EUR, before VAT": "12,50", "Reason": "The fence"}
    fill(tess.locator("#adjustments"), entry)
    press(tess, "Enter it")
    tess.keyboard.press("Escape")
    with failing(tess, "members/adjust", answer_is_lost):
        for _ in range(2):
            with tess.expect_event("requestfailed"):
                agree(tess, "Enter it", "Credit")
            expect(tess.locator("#adjustments").get_by_role("alert")).to_be_visible()
    tess.reload()
    expect(tess.locator("#adjustments")).to_contain_text("Your last change here was made.")

    fill(tom.locator("#adjustments"), entry)
    agree(tom, "Enter it", "Credit")
    expect(tom.locator("#adjustments").get_by_role("alert")).to_contain_text("changed meanwhile")
    expect(tom.locator("#adjustments tbody tr")).to_contain_text(["The fence−12.50"])
    expect(tom.locator("#adjustments tbody tr")).to_have_count(1)


with chromium() as browser:
    tess = log_in(browser, "Tess", "newcomers")
    add_one(tess)
    add_many(tess)
    find(tess)
    tom = log_in(browser, "Tom", tess.url.split("#page=")[1])
    edit_at_once(tess, tom)
    credit_once(tess, tom)

    tess.get_by_role("button", name="Make a token").dblclick()
    expect(tess.get_by_label("Token", exact=True)).not_to_be_empty()
    press(tess, "Make a login link")
    expect(tess.get_by_role("img", name="The link as a QR code")).to_be_visible()
    is_usable(tess, most_tabs=80)
    member = browser.open(tess.get_by_label("Login link").input_value())
    expect(member.locator("h1")).to_have_text(NAME)
    agree(tom, "Revoke access", "Revoke")
    is_asked_to_log_in(member)
    fill(tess.locator("#end"), {"Ends on": "2026-01-01"})
    agree(tess, "End the membership", "End it")
    expect(tess.locator(".who")).to_contain_text("until 1 Jan 2026")

    tess.get_by_role("link", name="Changes").click()
    expect(tess.locator("#record li", has_text="Revoked the access of")).to_contain_text("Tom in")
    expect(tess.locator("#record li", has_text="Credited 12.50 EUR")).to_contain_text("Tess in")
    expect(tess.locator("#record li", has_text=f"Added {NAME}")).to_have_count(1)
    is_usable(tess)

    dezent("console", "--log-out-others")
    press(tom, "Save the limit")
    is_asked_to_log_in(tom)
    only_calls_have_failed(browser)
