"""Takes the picture of the inbox that the README shows: `make picture`."""

import sys
import tempfile
from email.message import EmailMessage
from email.policy import SMTP

from playwright.sync_api import expect

from tests.harness.api import ok
from tests.harness.browser import chromium
from tests.harness.processes import Up

SHOP = "Example Shop <hello@shop.example>"
BILLING = "Example Billing <billing@shop.example>"
CONFIRMATION = """\
<!doctype html>
<html><body style="margin:0;padding:22px;background:#f3f1fb;font-family:Arial,sans-serif;color:#1f1b3a">
<div style="max-width:430px;margin:auto;padding:26px 34px;background:#fff;border-radius:10px">
<p style="margin:0;font-size:18px;font-weight:bold;color:#4f46e5">Example Shop</p>
<h1 style="font-size:24px">Confirm your email address</h1>
<p>Enter this verification code to finish signing up. It lasts ten minutes.</p>
<p style="margin:18px 0;font-size:30px;font-weight:bold;letter-spacing:6px">481516</p>
<p style="margin:30px 0"><a href="https://shop.example/verify?token=3f9a1c" style="padding:13px 22px;
border-radius:8px;background:#4f46e5;color:#fff;font-weight:bold;text-decoration:none"
>Confirm my address</a></p>
<p style="font-size:12px;color:#667">If this was not you, ignore this email.</p>
</div></body></html>
"""
# Oldest first: the sender, the recipient, the subject, the text and the tag.
MAILS = [
    ("Cron <cron@shop.example>", "ops", "Nightly backup finished", "All 14 tables were saved.", ""),
    ("Laden <hallo@laden.example>", "kunde", "Dein Bestätigungscode", "Dein Code lautet 902114.", ""),
    ("Product News <news@shop.example>", "qa", "This week: faster exports", "They take half the time.", ""),
    (BILLING, "billing", "Invoice INV-2041 for December", "It is due in 14 days.", ""),
    (SHOP, "buyer", "Your order has shipped", "Two items are on their way.", "staging"),
    ("Security <no-reply@shop.example>", "admin", "Reset your password", "Was it you?", "needs review"),
    (SHOP, "customer", "Confirm your email address", "Your code is 481516.", "sign-up"),
    ("Team Space <team@space.example>", "sign-up tests", "You are invited", "Join the Design team.", ""),
    (BILLING, "buyer", "Your payment failed", "We could not charge the card that ends in 4242.", ""),
]


def fill(rig, api):
    """Returns the id of the mail to open."""
    labels = ("billing", "sign-up tests")
    own = {each: ok(api.post("/api/mailboxes", json={"label": each}))["address"] for each in labels}
    for sender, recipient, subject, text, tag in MAILS:
        mail, address = EmailMessage(SMTP), own.get(recipient, f"{recipient}@example.com")
        mail["From"], mail["To"], mail["Subject"], mail["X-Tags"] = sender, address, subject, tag
        mail.set_content(text)
        if tag == "sign-up":
            mail.add_alternative(CONFIRMATION, subtype="html")
        rig.deliver([address], mail.as_bytes())
    return rig.caught().wait(subject="Confirm")["emailId"]


def main(path):
    with tempfile.TemporaryDirectory() as folder:
        rig = Up(folder).start()
        try:
            with rig.api(rig.key) as api, chromium() as browser:
                shown, page = fill(rig, api), browser.new_page(viewport={"width": 1280, "height": 800})
                page.request.post(
                    f"{rig.url}/ui/session", data={"apiKey": rig.key}, headers={"Origin": rig.url}
                )
                page.goto(f"{rig.url}/messages/{shown}")
                expect(page.get_by_text("Your payment failed")).to_be_visible()
                expect(page.get_by_role("link", name="All mail")).to_contain_text(str(len(MAILS) - 1))
                expect(page.frame_locator("iframe").get_by_text("481516")).to_be_visible()
                page.screenshot(path=path, animations="disabled")
        finally:
            rig.stop()


if __name__ == "__main__":
    main(sys.argv[1])
