"""Searching, marking, deleting and releasing with the Python client."""

from datetime import timedelta

import pytest

import mailrig
from tests.harness.mail import letter
from tests.harness.waiting import until


def subjects(messages):
    return [each.subject for each in messages]


def test_all_mail_is_listed_awaited_and_watched_like_a_mailbox(client, rig, box, deliver):
    other, everything = client.create_mailbox(), client.all_mail()
    deliver("First", text="A walrus")
    rig.deliver([other.address()], letter("Second", "Two WALRUSES"))
    deliver("Third")
    watching = everything.watch(search="walrus")

    first, second = next(watching), next(watching)

    assert (first.mailbox, second.mailbox) == (box.id, other.id)
    assert everything.wait_for(2, search="walrus") == [second, first]
    assert everything.wait(search="walrus", after=first) == second
    assert subjects(everything.summaries(after=first)) == ["Third", "Second"]
    assert subjects(box.messages(search="-walrus")) == ["Third"]
    with pytest.raises(mailrig.UnexpectedMailError, match="Second"):
        other.assert_no_mail(search="walrus")
    with pytest.raises(mailrig.WaitTimeoutError, match=r"\(search 'seal'\) reached any mailbox"):
        everything.wait(search="seal", timeout=0)


def test_the_catch_all_is_the_orgs_own_wherever_the_client_runs(client, rig, api):
    with mailrig.Client(api_key=api.key, data_dir=rig.data_dir) as local:
        assert local.mailbox().id == client.mailbox().id == client.mailbox("catch-all").id != rig.catch_all
    assert client.mailbox().info().catch_all


def test_a_preview_has_what_an_inboxs_row_shows(client, rig, box):
    rig.deliver([box.address()], raw := letter(text="It is due", files=[("a.txt", "text/plain", b"a")]))

    (row,) = box.previews(search="has:attachment")

    assert (row.from_name, row.snippet, row.attachment_count, row.inline_count) == ("App", "It is due", 1, 0)
    assert row.size == box.wait().size == len(raw)
    until(lambda: client.usage().storage == mailrig.Storage(emails=1, bytes=len(raw)))


def test_mail_is_marked_and_tagged_but_not_by_reading_it(client, box, deliver):
    deliver("One", "Two", "Three", X_Tags="ci")
    one = box.wait(subject="One")
    assert (client.message(one.id).read, one.tags) == (False, ["ci"])

    assert client.mark(one.id).read
    assert client.set_tags(one.id, "needs review").tags == ["needs review"]
    assert client.mailboxes(count_unread=True)[0].unread == 2
    assert box.mark_all(subject="Two") == 1
    assert subjects(box.summaries(search="is:unread tag:ci")) == ["Three"]
    assert not client.mark(one.id, read=False).read
    assert client.set_tags(one.id, []).tags == []
    assert client.all_mail().mark_all(read=False) == 1


def test_mail_is_deleted_by_id_by_filter_or_all_at_once(client, rig, box, deliver):
    rig.deliver([client.create_mailbox().address()], letter("Old elsewhere"))
    deliver("Old 1", "Old 2", "New", "Newer")
    sent = client.send("delivered@mailrig.test", "Old and sent", text="Hi", from_=box.address())
    client.wait_for_outcome(sent.id)

    client.delete_message(new := box.wait(subject="Newer").id)

    assert box.delete_messages(after=box.wait().time + timedelta(days=1)) == 0
    assert box.delete_messages(search="subject:old") == 2
    assert subjects(box.summaries(status=None)) == ["Old and sent", "New"]
    assert box.clear() == 2
    assert subjects(client.all_mail().summaries()) == ["Old elsewhere"]
    with pytest.raises(mailrig.ApiError, match="Email not found"):
        client.delete_message(new)


def test_a_mistake_never_widens_a_change(box, deliver):
    deliver("Keep")
    mistakes = [{"subjet": "x"}, {"to": None}, {"search": " "}, {"after": box.wait()}, {"limit": 1}]

    for wrong in mistakes:
        for change in (box.delete_messages, box.mark_all):
            with pytest.raises((TypeError, ValueError), match=next(iter(wrong))):
                change(subject="Keep", **wrong)
    for nothing in ({}, {"status": None}):
        with pytest.raises(ValueError, match="needs a filter"):
            box.delete_messages(**nothing)

    assert subjects(box.summaries(search="is:unread")) == ["Keep"]


def test_a_caught_message_is_released_once(client, box, deliver):
    deliver("Invoice")
    caught, other = box.wait(), client.create_mailbox()

    copy = client.release(caught.id, other.address(), idempotency_key="once")

    assert client.release(caught.id, [other.address()], idempotency_key="once") == copy
    assert (other.wait().id, other.wait().subject, box.messages()) == (copy.id, "Invoice", [caught])


def test_an_older_server_is_not_taken_to_have_searched_or_deleted(front, api, box, deliver):
    deliver("Hello")
    front.rewrite = lambda body: body.replace(b'"sequence":', b'"other":')

    with mailrig.Client(front.url, api.key) as client:
        old = client.mailbox(box.id)
        for find in (old.wait, old.summaries, old.assert_no_mail):
            with pytest.raises(mailrig.MailrigError, match="too old to be searched"):
                find(search="hello")
        for change in (old.clear, lambda: client.delete_message(old.wait().id)):
            with pytest.raises(mailrig.ApiError, match="too old"):
                change()
        front.troubles, front.complaint = [404], "Mailbox not found"
        with pytest.raises(mailrig.MailrigError, match="too old to list all mail"):
            client.all_mail().summaries()


def test_an_older_servers_catch_all_must_be_named(front, api):
    front.troubles, front.complaint = [404], "Mailbox not found"

    with (
        mailrig.Client(front.url, api.key) as client,
        pytest.raises(mailrig.ConfigurationError, match="too old"),
    ):
        client.mailbox()


async def test_the_async_client_does_the_same(api, deliver):
    deliver("One", "Two")

    async with mailrig.AsyncClient(api.server.url, api.key) as client:
        everything = await client.all_mail()
        one = await anext(everything.watch(search="subject:one"))
        await client.set_tags(one.id, ["done"])

        assert await everything.delete_messages(search="tag:done") == 1
        assert subjects(await everything.previews()) == ["Two"]
