"""A service with keys, used from its page and from a web app of another origin. The chi-square is lavaan's."""

import re
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
from playwright.sync_api import expect

from tests.browser.steps import download, press, table
from tests.service.calls import MODEL, SCHOOLS_CSV
from tests.service.servers import ROOT, Service

KEY = "key-1"


@pytest.fixture(scope="module")
def web_app(tmp_path_factory):
    """Its origin and its folder."""
    folder = tmp_path_factory.mktemp("web_app")
    (folder / "index.html").write_text('<!doctype html><link rel="icon" href="data:,"><input type="file">')
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", folder
        server.shutdown()


@pytest.fixture(scope="module")
def service(browser, web_app, tmp_path_factory):
    with Service(tmp_path_factory.mktemp("keyed"), api_keys=f"one:{KEY}", cors_origins=web_app[0]) as service:
        yield service


@pytest.fixture
def origins(service, web_app):
    return [service.url, web_app[0]]


def test_the_page_asks_for_a_key_and_keeps_it_out_of_addresses(page):
    addresses = []
    page.on("request", lambda request: addresses.append(request.url))
    page.goto("/")
    page.get_by_label("API key").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("refused")
    page.get_by_label("API key").fill(KEY)
    page.keyboard.press("Enter")
    page.get_by_label("example").select_option(index=1)
    expect(page.locator("#check")).to_contain_text("24 df")
    press(page, "Run")
    expect(table(page, "Fit")).to_contain_text("85.306")
    page.reload()
    expect(page.get_by_alt_text("Path diagram")).to_be_visible()
    assert "85.3" in download(page, "Download report")
    assert not [address for address in addresses if KEY in address]
    assert page.evaluate("localStorage.length + document.cookie.length") == 0


def test_the_fetch_example_of_the_docs(page, service, web_app):
    origin, folder = web_app
    (example,) = re.findall(r"^```js\n(.*?)^```", (ROOT / "docs/start/web.md").read_text(encoding="utf-8"), re.S | re.M)
    (folder / "example.js").write_text(example.replace("http://127.0.0.1:8000", service.url))
    page.goto(origin)
    page.locator("input").set_input_files(SCHOOLS_CSV)
    script = "async (input, values) => (await import('/example.js')).fit(input.files[0], ...values)"
    result = page.locator("input").evaluate(script, [MODEL, KEY])
    assert result["fit_indices"]["chisq"] == pytest.approx(85.306, abs=1e-3)
