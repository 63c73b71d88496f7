"""`/view` and the parts of a mail, in a real browser."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.adoption.mailpit.mails import gif, multipart, whole
from tests.harness.api import ok
from tests.harness.browser import chromium
from tests.harness.mail import letter
from tests.harness.mailpit import Pit
from tests.harness.site import Site

SCRIPT = "<script>document.documentElement.setAttribute('ran', '')</script>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def pit(rig):
    with ThreadPoolExecutor() as apart:
        api = apart.submit(rig.new_org).result()
    with api, Pit.of(api.new_mailbox()) as pit:
        yield pit


@pytest.fixture
def page(browser, pit):
    credentials = dict(zip(("username", "password"), pit.login, strict=True))
    with browser.new_context(base_url=pit.url, http_credentials=credentials) as context:
        yield context.new_page()


def test_a_test_can_see_a_mails_images_and_follow_its_links_but_no_script_runs(pit, page):
    unread = pit.deliver(letter())
    with Site() as site:
        html = (
            f'Content-Type: text/html\n\n{SCRIPT}<img id="logo" src="cid:logo" onload="this.id = \'ran\'">'
            f'<img src="/api/v1/message/{unread}"><a id="verify" href="{site.url}/200">Verify</a>'
        )
        pit.deliver(whole("Verify", multipart("related", html, gif("Content-ID: <logo>"))))

        page.goto("/view/latest.html")

        assert page.locator("#logo").evaluate("image => image.naturalWidth") == 1
        assert page.locator("html").get_attribute("ran") is None
        page.click("#verify")
        page.wait_for_url(f"{site.url}/200")
    assert ok(pit.get("/api/v1/messages"))["unread"] == 1


def test_a_part_keeps_its_type_and_runs_nothing(pit, page):
    svg = f'<svg xmlns="http://www.w3.org/2000/svg">{SCRIPT}</svg>'
    files = [("a.html", "text/html", SCRIPT.encode()), ("b.svg", "image/svg+xml", svg.encode())]
    path = f"/api/v1/message/{pit.deliver(letter(files=files))}/part"

    for number, (_, content_type, _) in enumerate(files, 2):
        assert page.goto(f"{path}/{number}").headers["content-type"] == content_type
        assert page.evaluate("document.documentElement.hasAttribute('ran')") is False
    assert pit.get(f"{path}/2", headers={"Sec-Fetch-Dest": "script"}).status_code == 403
    page.goto(f"{path}/2/thumb")
    assert page.locator("img").evaluate("image => [image.naturalWidth, image.naturalHeight]") == [180, 120]
