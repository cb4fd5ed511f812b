"""Whether a page can be read on a small phone, in light and dark, and used without a mouse."""

from pathlib import Path

from playwright.sync_api import Page, ViewportSize

SMALLEST: ViewportSize = {"width": 320, "height": 640}
CHECKS = Path(__file__).with_suffix(".js").read_text()
NEXT_FRAME = "() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def faults_of(page: Page, most_tabs: int = 60) -> list[str]:
    """Looks at the open dialog if there is one. It moves the focus."""
    checks, size = page.evaluate_handle(CHECKS), page.viewport_size

    def found(check: str) -> list[str]:
        return list(checks.evaluate(f"(checks) => checks.{check}()"))

    faults: list[str] = []
    page.emulate_media(color_scheme="dark")
    faults += [f"dark: {fault}" for fault in found("contrast")]
    page.emulate_media(color_scheme="light")
    faults += [f"light: {fault}" for fault in found("contrast")]

    for _ in range(most_tabs):
        if not found("unreached"):
            break
        page.keyboard.press("Tab")
    faults += found("unreached") + found("controls")

    page.set_viewport_size(SMALLEST)
    page.evaluate(NEXT_FRAME)
    faults += [f"at 320 px: {fault}" for fault in found("overflow")]
    page.set_viewport_size(size or SMALLEST)
    return faults


def is_usable(page: Page, most_tabs: int = 60) -> None:
    """Call it once the page has its data."""
    faults = faults_of(page, most_tabs)
    assert not faults, "\n".join([page.url, *faults[:30]])
