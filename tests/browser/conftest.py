"""Real Chromium against a real `prtkq explore`. `make test-browser` sets PRTKQ_BROWSER=1."""

import os

import pytest
from playwright.sync_api import expect

from benchmarks.browser import chromium, exploring
from tests.explore.quay import build_quay

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    if os.environ.get("PRTKQ_BROWSER") != "1":
        pytest.skip("needs Chromium; run make test-browser")
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="module")
def address(browser, tmp_path_factory):
    index, pictures = build_quay(tmp_path_factory.mktemp("quay"))
    with exploring("explore", "--index", index, "--pictures", pictures) as (found, _):
        yield found


@pytest.fixture
def page(browser, address):
    """Fails the test if a script fails, the policy blocks anything, or another host is asked."""
    faults = []

    def watch(tab):
        tab.on("pageerror", faults.append)
        tab.on("console", lambda m: "Content Security" in m.text and faults.append(m.text))
        tab.on("request", lambda r: "//127.0.0.1:" not in r.url and faults.append(r.url))

    with browser.new_context(base_url=address, viewport={"width": 1280, "height": 800}) as context:
        context.on("page", watch)
        yield context.new_page()
    assert faults == []
