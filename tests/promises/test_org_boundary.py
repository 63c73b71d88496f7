"""What another org owns looks exactly like what does not exist."""

import pytest

from mailrig_contracts import ids
from tests.harness.api import Mailbox, ok, refused
from tests.harness.mail import letter

ROUTES = [
    "GET /api/mailboxes/{mailbox}",
    "DELETE /api/mailboxes/{mailbox}",
    "POST /api/mailboxes/{mailbox}/enable",
    "POST /api/mailboxes/{mailbox}/disable",
    "POST /api/mailboxes/{mailbox}/safe-cleanup",
    "POST /api/mailboxes/{mailbox}/cancel-cleanup",
    "GET /api/messages?mailbox={mailbox}",
    "GET /api/messages?mailbox={mailbox}&wait=60&include=content",
    "GET /api/messages?mailbox={mailbox}&wait=60&min=5&limit=1",
    "GET /api/status/{email}",
    "GET /api/messages/{email}/content",
    "GET /api/messages/{email}/raw",
    "DELETE /api/keys/{key}",
]


@pytest.fixture
def stranger(rig):
    return rig.new_org()


@pytest.mark.parametrize("route", ROUTES)
def test_another_orgs_things_are_not_found(api, mailbox, stranger, route):
    owned = {
        "mailbox": mailbox.id,
        "email": mailbox.receive(letter())["emailId"],
        "key": ok(api.get("/api/keys"))["keys"][0]["keyId"],
    }
    unknown = {"mailbox": ids.new_mailbox_id(), "email": ids.new_uuid(), "key": ids.new_key_id()}

    theirs, nobodys = (stranger.request(*route.format(**names).split()) for names in (owned, unknown))

    assert refused(theirs, 404) == refused(nobodys, 404)
    assert ok(api.get(mailbox.path))["enabled"]


def test_lists_hold_only_the_orgs_own(mailbox, stranger):
    assert ok(stranger.get("/api/mailboxes"))["mailboxes"] == []
    assert len(ok(stranger.get("/api/keys"))["keys"]) == 1


def test_another_orgs_mailbox_can_be_neither_sender_nor_recipient(mailbox, stranger):
    outcomes = []
    for target in (mailbox, Mailbox(stranger, ids.new_mailbox_id())):
        send = {"from": target.address(), "to": "a@example.com", "subject": ""}
        status = stranger.settled(stranger.send_email(target.address())["emailId"])
        refusal = refused(stranger.post("/api/send", json=send), 400)
        outcomes.append((status["status"], status["reason"].replace(target.id, ""), refusal))

    assert outcomes[0] == outcomes[1]
    assert outcomes[0][0] == "failed"
    assert mailbox.messages() == []
