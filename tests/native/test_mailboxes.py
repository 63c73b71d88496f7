import re
import smtplib
import time

import pytest

from tests.harness.api import ok, refused
from tests.harness.mail import letter


def test_a_new_mailbox_has_an_address_and_a_state(api):
    before = time.time() * 1000 - 1
    created = ok(api.post("/api/mailboxes", json={"label": "sign-up ✉"}))
    state = ok(api.get(f"/api/mailboxes/{created['mailbox']}"))

    assert re.fullmatch("[a-z0-9]{16}", created["mailbox"])
    assert created["address"] == f"{created['mailbox']}@mailrig.test"
    assert before <= state.pop("createdAt") <= time.time() * 1000
    assert state == created | {
        "automatic": False,
        "catchAll": False,
        "domain": "mailrig.test",
        "label": "sign-up ✉",
        "enabled": True,
        "scheduledForCleanup": False,
    }


def test_mailboxes_are_listed_newest_first_in_pages(api):
    made = [api.new_mailbox().id for _ in range(5)]

    first = ok(api.get("/api/mailboxes", params={"limit": 3}))
    second = ok(api.get("/api/mailboxes", params={"limit": 3, "cursor": first["nextCursor"]}))

    assert [each["mailbox"] for each in first["mailboxes"] + second["mailboxes"]] == made[::-1]
    assert "nextCursor" not in second


@pytest.mark.parametrize(("method", "suffix"), [("DELETE", ""), ("POST", "/disable")])
def test_a_disabled_mailbox_keeps_its_mail_and_refuses_more_until_enabled(rig, api, mailbox, method, suffix):
    mailbox.receive(letter("before"))

    assert [ok(api.request(method, mailbox.path + suffix)) for _ in range(2)] == [{"success": True}] * 2
    assert ok(api.get(mailbox.path))["enabled"] is False
    with pytest.raises(smtplib.SMTPRecipientsRefused, match="550"):
        mailbox.receive(letter("refused"))

    assert ok(api.post(f"{mailbox.path}/enable")) == {"success": True}
    mailbox.receive(letter("after"))
    assert mailbox.subjects() == ["after", "before"]


@pytest.mark.parametrize("name", ["a" * 16, "short", "a*", ">", "a.b", "%00", "%24ne", "é" * 16])
def test_an_unknown_mailbox_is_404_whatever_its_name(api, mailbox, name):
    for method, suffix in [("GET", ""), ("DELETE", ""), ("POST", "/enable"), ("POST", "/disable")]:
        assert refused(api.request(method, f"/api/mailboxes/{name}{suffix}"), 404) == "Mailbox not found"
    assert refused(api.get(f"/api/messages?mailbox={name}"), 404) == "Mailbox not found"
