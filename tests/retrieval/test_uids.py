"""What a mail program remembers between its connections, and what listing costs."""

import re
import shutil

from tests.harness.api import ok
from tests.harness.mail import letter
from tests.harness.processes import Run, Up, command


def status(client):
    (line,) = client.ok("STATUS INBOX (UIDNEXT UIDVALIDITY)")
    return tuple(map(int, re.findall(rb"\d+", line)))


def test_uids_only_rise_also_when_the_newest_mail_is_erased(connect, api, mailbox):
    client = connect()
    newest = mailbox.receive(letter())
    before, validity = status(client)
    api.new_mailbox().receive(letter("elsewhere"))
    assert status(client) == (before, validity) == (newest["sequence"] + 1, validity)

    api.delete(f"/api/messages/{newest['emailId']}").raise_for_status()
    after, same = status(client)

    assert before <= after <= mailbox.receive(letter())["sequence"]
    assert same == validity


def test_all_is_the_same_on_every_replica_and_after_a_rebuild_and_listing_needs_no_blob(
    start, connect, pop, tmp_path
):
    def listed(server):
        client = connect("catch-all", up.key, server=server)
        return status(client), client.fetch("UID FETCH 1:* ALL"), pop("catch-all", up.key, server).uidl()[1]

    up = start(Up(tmp_path, "--imap-port=0", "--pop3-port=0"))
    for subject in "abcd":
        up.deliver(["ann@example.com"], letter(subject))
    held = connect("catch-all", up.key, server=up)
    for step in (r"STORE 1,3 +FLAGS (\Seen \Flagged work)", r"STORE 4 +FLAGS (\Deleted)", "EXPUNGE"):
        held.ok(step)
    before = listed(up)

    assert [each["ENVELOPE"][1] for each in before[1].values()] == [b"a", b"b", b"c"]
    assert listed(start(Run(up, "gateway", imap_port=0, pop3_port=0))) == before
    assert command("rebuild", f"--data-dir={tmp_path}").returncode == 0
    assert listed(up) == before
    assert held.ok("NOOP") == []

    assert len(ok(up.caught().query(q="subject:c"))["messages"]) == 1
    shutil.move(up.settings["blob_dir"], tmp_path / "taken away")
    assert listed(up) == before
    assert held.search("SEARCH FLAGGED SUBJECT c BODY hi") == [3]
    assert held.fetch("FETCH 2 BODY.PEEK[]") == {}
