import json

import pytest

from mailrig_contracts import ids, subjects
from mailrig_contracts.events import catalog
from mailrig_contracts.events.mailboxes import MailboxCreated

EVENT = MailboxCreated(org=ids.new_org_id(), mailbox=ids.new_mailbox_id(), label="ünïcode")


def stored(**changes):
    return json.dumps(json.loads(catalog.encode(EVENT)) | changes).encode()


def test_an_event_is_stored_under_its_name_and_its_owner():
    assert catalog.decode(catalog.encode(EVENT)) == EVENT
    assert json.loads(catalog.encode(EVENT)).items() >= {"event": "mailbox.created", "version": 1}.items()
    assert EVENT.subject == f"mailbox.created.{EVENT.org}.{EVENT.mailbox}"


@pytest.mark.parametrize("change", [{"version": 2}, {"event": "mailbox.painted"}])
def test_an_event_from_a_newer_release_is_refused_rather_than_skipped(change):
    with pytest.raises(catalog.NewerEvent, match="upgrade"):
        catalog.decode(stored(**change))


@pytest.mark.parametrize("data", [b"", b"[]", b"{}", stored(mailbox="someone's secret")])
def test_a_damaged_event_is_reported_without_its_content(data):
    with pytest.raises(catalog.DamagedEvent) as caught:
        catalog.decode(data)

    assert "secret" not in str(caught.value)


@pytest.mark.parametrize("text", ["", "*", ">", "a.b", "a b", "a/b", "a\n"])
def test_a_users_text_cannot_become_a_wildcard_or_a_path(text):
    with pytest.raises(ValueError, match="subject"):
        subjects.token(text)
