"""What the browser tests do again and again."""

import re

from playwright.sync_api import expect

from tests.harness.api import Mailbox, ok


def labelled(api, label):
    return Mailbox(api, ok(api.post("/api/mailboxes", json={"label": label}))["mailbox"])


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def heading(page, name):
    return page.get_by_role("heading", name=name)


def subjects(page):
    return page.locator(".row-subject")


def row(page, subject):
    return page.locator(".row", has=page.get_by_text(subject, exact=True))


def open_tab(page, name):
    """A tab's name may be followed by counts."""
    named = re.compile(f"^{name}( [0-9].*)?$")
    page.get_by_role("tab", name=named).click()
    panel = page.get_by_role("tabpanel", name=named)
    expect(panel).not_to_be_empty()
    return panel


def set_hidden(page, is_hidden):
    """A headless tab is never hidden."""
    page.evaluate(
        """value => {
            Object.defineProperty(document, "hidden", {value, configurable: true});
            document.hasFocus = () => !value;
            document.dispatchEvent(new Event("visibilitychange"));
        }""",
        is_hidden,
    )


def take_refusal(complaints, status):
    """Chromium logs every error reply."""
    complaints[:] = [each for each in complaints if f"status of {status}" not in each]
