"""Sign-up in Chromium, with Playwright."""

import shutil
from collections.abc import Iterator

import pytest
from playwright.sync_api import Page, expect, sync_playwright

from mailrig import Mailbox


@pytest.fixture
def page() -> Iterator[Page]:
    """A page of the system's Chromium, kept to this machine. With pytest-playwright, use its `page`."""
    executable = shutil.which("chromium") or pytest.skip("chromium is not installed")
    flags = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=executable, args=flags) as browser,
    ):
        yield browser.new_page()


def test_the_link_verifies_the_address(app_url: str, page: Page, mailbox: Mailbox) -> None:
    page.goto(app_url)
    page.get_by_label("Email").fill(mailbox.address("signup"))
    page.get_by_role("button", name="Sign up").click()

    page.goto(mailbox.wait(subject="Verify").link())

    expect(page.get_by_role("heading")).to_have_text("You are verified")
