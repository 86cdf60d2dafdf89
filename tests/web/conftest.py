import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.servers import PATIENCE
from tests.web.bench import Bench

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


# By module, since Playwright holds an event loop that other tests must not find running.
@pytest.fixture(scope="module")
def browser(unavailable):
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        unavailable("There is no chromium on PATH.")
    expect.set_options(timeout=1000 * PATIENCE)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=QUIET) as chromium,
    ):
        yield chromium


@pytest.fixture
def visit(browser):
    """Opens the workbench. No page may throw, break its content policy, or call another origin."""
    benches = []

    def open_page(url, width=1280):
        benches.append(Bench(browser.new_page(viewport={"width": width, "height": 800}), url))
        return benches[-1]

    yield open_page
    for bench in benches:
        bench.page.close()
        assert bench.faults == []


@pytest.fixture
def bench(visit, server):
    opened = visit(server.url)
    expect(opened.button("Run")).to_be_visible()
    return opened
