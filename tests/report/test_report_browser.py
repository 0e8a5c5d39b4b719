import shutil

import pytest

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
LINES_OF_TEXT = """(cell, text) => {
    cell.innerHTML = `<span>${text}</span>`;
    return cell.firstChild.getClientRects().length;
}"""


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_the_pages_open_with_no_error_and_no_request(cli, campaign, troubled, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    sampled = campaign("3 - x1 - x2 * x3", 3, method={"name": "fs", "max_runs": 200}, name="W" * 150)
    assert cli("compare", troubled, sampled, "--html", tmp_path / "both.html").code == 0
    addresses = [
        path.as_uri() for path in (troubled / "report.html", sampled / "report.html", tmp_path / "both.html")
    ]
    complaints, requests = [], []
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=CHROMIUM, args=QUIET).new_page(offline=True)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: requests.append(request.url))
        page.set_viewport_size({"width": 680, "height": 900})  # A4, less its margins.
        for address in addresses:
            page.goto(address)
            assert page.locator("figure svg").first.is_visible()
            assert page.evaluate("document.scripts.length + document.images.length") == 0
            page.emulate_media(media="print")
            assert page.evaluate("document.documentElement.scrollWidth") <= 680
        page.goto(addresses[1])
        cell = page.locator("#importance tbody th").first
        page.emulate_media(media="screen")
        assert cell.evaluate(LINES_OF_TEXT, "yield_strength") == 1
        assert cell.evaluate(LINES_OF_TEXT, "W" * 100) > 1
        assert page.evaluate("document.documentElement.scrollWidth") <= 680
    assert complaints == []
    assert requests == [*addresses, addresses[1]]
