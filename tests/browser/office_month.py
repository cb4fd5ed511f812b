"""November 2025 goes from meter files to invoices. Each kWh costs 21 ct."""

import pathlib
import zipfile

from chromium import cells, chromium, figure, row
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
from playwright.sync_api import FilePayload, Page, expect
from usable import is_usable

ADDRESS = ["--street", "Lindenallee 1", "--postcode", "10117", "--city", "Berlin"]
BANK = [
    "--iban",
    "DE89370400440532013000",
    "--mandate",
    "A-1",
    "--mandate-date",
    "2025-09-01",
]


def hourly(name: str, column: str, value: int, days: range) -> FilePayload:
    rows = [f"2025-11-{day:02}T{hour:02}:00+01:00,{value}\n" for day in days for hour in range(24)]
    return csv_file(name, f"start,{column}\n{''.join(rows)}")


def preview(page: Page, *files: FilePayload) -> None:
    page.get_by_label("Meter files").set_input_files(files)
    press(page, "Preview the files")


def book_readings(tess: Page, tom: Page) -> None:
    anna, ben = (
        hourly("M1.csv", "import_kwh", 1, range(1, 31)),
        hourly("M2.csv", "import", 500, range(1, 11)),
    )
    with failing(tess, "upload", unavailable):
        preview(tess, anna)
        expect(tess.get_by_role("alert")).to_have_text("The server is stopping.")
    preview(tess, anna, ben, csv_file("letter.csv", "Dear treasurer"))
    expect(tess.locator("#questions")).to_contain_text("M2.csv")
    is_usable(tess)
    tess.locator("#questions").get_by_label("Unit").select_option("Wh")
    press(tess, "Read them again")
    assert cells(row(tess, "changes", "ben"))[4:7] == ["120.000", "0.000", "240"]
    assert cells(row(tess, "changes", "anna"))[4] == "720.000", "the answer is for one file alone"
    expect(tess.locator("#changes li", has_text="letter.csv").first).not_to_contain_text("/")
    tess.locator("#files summary", has_text="M1.csv").click()
    expect(row(tess, "files", "Unit")).to_contain_text("kWh")
    for unit, drawn in [("Wh", "0.720"), ("kWh", "720.000")]:
        tess.get_by_role("button", name="Read it differently").first.click()
        tess.get_by_role("dialog").get_by_label("Unit").select_option(unit)
        press(tess, "Read it again")
        expect(row(tess, "files", "Unit").locator("td").nth(1)).to_have_text(unit)
        expect(tess.locator("#changes")).to_contain_text(drawn)

    preview(tom, hourly("M1.csv", "import_kwh", 2, range(1, 3)))
    expect(row(tom, "changes", "anna")).to_be_visible()
    agree(tess, "Book these readings", "Book")
    expect(tess.locator("#changes")).to_contain_text("Booked 960 new readings and 0 corrected.")
    expect(tess.locator("#changes .outcome")).to_be_focused()
    agree(tom, "Book these readings", "Book")
    expect(tom.get_by_role("alert")).to_contain_text("have changed since the preview")


def close(tess: Page, tom: Page) -> None:
    tess.get_by_role("link", name="What is missing").click()
    expect(tess.locator("#calendar h2")).to_have_text("Readings missing in November 2025")
    tess.get_by_role("link", name="Closing").click()
    fill(tess.locator("#close"), {"VAT in percent": "nineteen"})
    press(tess, "Preview the month")
    expect(tess.get_by_role("alert")).to_contain_text("VAT: expected percent")
    fill(tess.locator("#close"), {"Month": "2025-12", "VAT in percent": ""})
    press(tess, "Preview the month")
    expect(tess.locator("#preview")).to_contain_text("the next is 2025-11")
    fill(tess.locator("#close"), {"Month": "2025-11"})
    expect(tess.locator("#preview")).to_have_count(0)
    press(tess, "Preview the month")
    expect(tess.locator("#preview")).to_contain_text('readings of "ben"')
    tess.get_by_role("link", name="See the calendar").click()
    expect(tess.locator(".gaps li")).to_have_count(1)
    expect(tess.get_by_role("img", name="Missing on the days 11 to 30")).to_be_visible()
    is_usable(tess)
    tess.go_back()

    preview(tom, hourly("M2.csv", "import_wh", 500, range(11, 31)))
    agree(tom, "Book these readings", "Book")
    expect(tom.locator("#changes")).to_contain_text("Booked 480 new readings")
    fill(
        tess.locator("#close"),
        {"VAT in percent": "10", "Fee per member in EUR": "1,60"},
    )
    press(tess, "Preview the month")
    expect(figure(tess, "Members pay")).to_have_text("253.00 EUR")
    is_usable(tess)
    with failing(tess, "closing/close", answer_is_lost):
        agree(tess, "Close November 2025", "Close it")
        expect(tess.get_by_role("alert")).to_have_text("The server does not answer.")
    tess.reload()
    expect(tess.locator("#close")).to_contain_text("November 2025 is closed.")


def invoice(page: Page) -> None:
    press(page, "Preview the invoices")
    expect(page.locator("#issue li")).to_have_text("ben: street, postcode, city")
    dezent("member", "set", "ben", *ADDRESS)
    config = pathlib.Path("dezent.toml")
    config.write_text(config.read_text().replace("Am Werk 1", "Am Werk 2"))
    press(page, "Preview the invoices")
    expect(page.locator("#issue")).to_contain_text("2 documents, by which members pay 253.00 EUR")
    is_usable(page)
    agree(page, "Issue these invoices", "Issue")
    with page.expect_download() as saving:
        press(page, "Download")
    dezent("invoice", "--config", "dezent.toml", "--month", "2025-11", "--out", "out")
    with zipfile.ZipFile(saving.value.path()) as packed:
        files = {name: packed.read(name) for name in packed.namelist()}
    assert files == {file.name: file.read_bytes() for file in pathlib.Path("out").iterdir()}
    assert any(name.startswith("sepa-debits") for name in files), files.keys()
    assert any(b"Am Werk 2" in content for content in files.values())


dezent("member", "add", "anna", "--meter", "M1", "--since", "2025-11-01", *ADDRESS, *BANK)
dezent("member", "add", "ben", "--meter", "M2", "--since", "2025-11-01")

with chromium() as browser:
    tess, tom = log_in(browser, "Tess", "readings"), log_in(browser, "Tom", "readings")
    book_readings(tess, tom)
    close(tess, tom)
    invoice(tess)
    press(tess, "Preview the month")
    agree(tess, "Close although something is missing", "Close it")
    expect(tess.locator("#close")).to_contain_text("December 2025 is closed.")
    tom.get_by_role("link", name="Changes").click()
    expect(tom.locator("#record li", has_text="Closed November 2025")).to_contain_text("Tess in")
    tom.get_by_role("link", name="Readings").click()
    expect(tom.get_by_label("Meter files")).to_be_visible()

    dezent("console", "--log-out-others")
    preview(tom, hourly("M1.csv", "import_kwh", 3, range(1, 2)))
    press(tess, "Preview the month")
    is_asked_to_log_in(tom)
    is_asked_to_log_in(tess)
    only_calls_have_failed(browser)
