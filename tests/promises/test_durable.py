"""Accepted means stored, and MongoDB holds nothing that the log cannot rebuild."""

import shutil
import smtplib
from collections import Counter

import psutil
import pytest

from tests.harness.api import Mailbox, ok, refused
from tests.harness.load import Load
from tests.harness.mail import letter
from tests.harness.processes import Up
from tests.harness.waiting import until


@pytest.fixture(scope="module")
def up(start_for_module, tmp_path_factory):
    return start_for_module(Up(tmp_path_factory.mktemp("durable"), server_timeout=3))


def assert_nothing_is_lost(mailbox, load):
    mailbox.messages(wait=60, status="received", min=len(load.over_smtp) + len(load.over_api), limit=1)
    for email_id in load.over_api.values():
        assert mailbox.api.settled(email_id)["status"] == "received"
    listed = mailbox.messages(limit=10_000)
    assert max(Counter(message["subject"] for message in listed).values()) == 1
    ids = {message["subject"]: message["emailId"] for message in listed}
    assert {subject: ids.get(subject) for subject in load.over_api} == load.over_api
    assert {subject: mailbox.api.raw(ids[subject]) for subject in load.over_smtp} == load.over_smtp


def test_killing_any_child_under_load_loses_no_acknowledged_mail(up):
    mailbox = up.new_org().new_mailbox()

    with Load(up, mailbox) as load:
        load.wait_for_more()
        for name in up.children():
            up.kill_child(name)
            load.wait_for_more()

    assert_nothing_is_lost(mailbox, load)


def test_killing_everything_under_load_loses_no_acknowledged_mail(up):
    mailbox = up.new_org().new_mailbox()

    with Load(up, mailbox) as load:
        load.wait_for_more(40)
        up.kill()
    up.start()

    assert_nothing_is_lost(Mailbox(up.api(mailbox.api.key), mailbox.id), load)


def test_what_cannot_be_stored_gets_451_or_503(up):
    mailbox = up.new_org().new_mailbox()
    nats = up.children()["nats"]

    nats.suspend()
    try:
        with pytest.raises(smtplib.SMTPRecipientsRefused, match="451"):
            up.deliver([mailbox.address()], letter())
        reply = mailbox.api.post("/api/mailboxes")
    finally:
        nats.resume()

    assert "NATS" in refused(reply, 503)
    assert reply.headers["retry-after"]
    assert mailbox.receive(letter("later"))["subject"] == "later"


def test_a_mail_folder_that_takes_no_files_gives_451_or_503(up):
    mailbox = up.new_org().new_mailbox()
    # Permissions would not stop root.
    (obstacle := up.data_dir / "blobs" / mailbox.api.org).write_text("a file where a folder must go")

    with pytest.raises(smtplib.SMTPDataError, match=r"451.*folder cannot be used"):
        up.deliver([mailbox.address()], letter("refused"))
    refused(
        mailbox.api.post("/api/send", json={"to": mailbox.address(), "subject": "refused", "text": "Hi"}), 503
    )
    obstacle.unlink()

    mailbox.receive(letter("later"))
    assert mailbox.subjects() == ["later"]


def answers(api):
    mailboxes = ok(api.get("/api/mailboxes"))["mailboxes"]
    messages = [Mailbox(api, each["mailbox"]).messages(include="content") for each in mailboxes]
    statuses = [api.status(message["emailId"]) for listed in messages for message in listed]
    keys = [key | {"lastRequest": None} for key in ok(api.get("/api/keys"))["keys"]]
    return mailboxes, messages, statuses, keys


def test_deleting_mongo_changes_no_answer_and_sends_nothing_again(up):
    api = up.new_org()
    first, second = api.new_mailbox(), api.new_mailbox()
    first.receive(letter("over SMTP", html="<a href='https://example.com/'>Go</a>"))
    for to in ([first.address(), second.address()], "outside@example.com"):
        api.settled(api.send_email(to)["emailId"])
    ok(api.delete(second.path))
    revoked = ok(api.post("/api/keys"), 201)
    ok(api.delete(f"/api/keys/{revoked['keyId']}"))
    before, log_end = answers(api), up.with_commands(lambda commands: commands.runtime.log.end())

    up.children()["mongo"].suspend()
    shutil.rmtree(up.data_dir / "mongo")
    up.kill_child("mongo")
    until(up.is_ready, "a rebuild while running")
    assert answers(api) == before

    children = up.children().values()
    assert up.stop() == 0
    assert not any(map(psutil.Process.is_running, children))
    shutil.rmtree(up.data_dir / "mongo")
    up.start()

    assert answers(up.api(api.key)) == before
    assert refused(up.api(revoked["apiKey"]).get("/api/keys"), 401)
    assert up.with_commands(lambda commands: commands.runtime.log.end()) == log_end


def test_with_fsync_the_mail_folder_is_flushed_too(up, start, tmp_path):
    flushing = start(Up(tmp_path / "data", "--fsync"))

    email_id = flushing.caught().receive(letter())["emailId"]

    assert (up.settings["blob_fsync"], flushing.settings["blob_fsync"]) == (False, True)
    assert (
        tmp_path / f"data/blobs/{flushing.org}/{flushing.catch_all}/{email_id}.eml"
    ).read_bytes() == letter()
