"""Opens every page under a folder in Chromium, and scans a screenshot of it for QR codes.

It prints a JSON object with each page's visible text, its codes, and the sheets that it prints
on. It fails if a page is wider than a small phone, or if the browser reports an error.
"""

import json
import sys
from io import BytesIO
from pathlib import Path

import zxingcpp
from PIL import Image
from playwright.sync_api import Page
from pypdf import PdfReader

sys.path.append(str(Path(__file__).parent.parent / "browser"))
from chromium import chromium


def scan(page: Page, file: Path) -> dict[str, object]:
    page.goto(file.as_uri())
    fits = page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert fits, f"{file.name} is wider than the screen"
    codes = zxingcpp.read_barcodes(Image.open(BytesIO(page.screenshot(full_page=True))))
    assert all(code.ec_level == "M" for code in codes), "payment codes have level M"
    return {
        "text": page.inner_text("body"),
        "codes": [code.text for code in codes],
        "sheets": len(PdfReader(BytesIO(page.pdf(prefer_css_page_size=True))).pages),
    }


def main(folder: Path) -> None:
    with chromium() as browser:
        page = browser.open("about:blank", {"width": 320, "height": 640})
        pages = {file.stem: scan(page, file) for file in sorted(folder.resolve().rglob("*.html"))}
        print(json.dumps(pages))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
