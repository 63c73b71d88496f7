import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from tests.harness.browser import chromium
from tests.harness.waiting import PATIENCE
from tests.ui.website import Website


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        expect.set_options(timeout=PATIENCE * 1000)
        yield browser


@pytest.fixture(scope="session")
def aside():
    """Calls a function in another thread, as `asyncio.run` cannot share one with Playwright."""
    with ThreadPoolExecutor(1) as thread:
        yield lambda function, *arguments, **named: thread.submit(function, *arguments, **named).result()


@pytest.fixture
def api(rig, aside):
    with aside(rig.new_org) as api:
        yield api


@pytest.fixture
def complaints():
    """The console's errors and warnings, which include policy violations. A test takes those it expects."""
    complaints = []
    yield complaints
    assert not complaints


@pytest.fixture
def page(browser, complaints, start):
    """It asks for `start` so that a test's own server outlasts the page, which would complain of its loss."""
    with browser.new_context(reduced_motion="reduce") as context:
        context.set_default_timeout(PATIENCE * 1000)
        context.on("console", lambda note: note.type in ("error", "warning") and complaints.append(note.text))
        context.on("weberror", lambda thrown: complaints.append(str(thrown.error)))
        context.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        yield context.new_page()


@pytest.fixture
def visit(page):
    """Signs in with an org's key, and opens a page."""

    def visit(api, path="/"):
        url = api.server.url
        assert page.request.post(f"{url}/ui/session", data={"apiKey": api.key}, headers={"Origin": url}).ok
        page.goto(url + path)

    return visit


@pytest.fixture
def website():
    with Website() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
