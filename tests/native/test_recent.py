"""A new mailbox is answered for from memory, and must read exactly as it does from MongoDB."""

import itertools
import random
from dataclasses import replace

from mailrig_contracts.events import catalog
from mailrig_contracts.events.mailboxes import MailboxErased
from mailrig_core.commands import Commands
from mailrig_core.emails.filters import EmailFilter
from mailrig_core.emails.recent import RecentEmails
from mailrig_core.queries import Queries
from mailrig_runtime.bus import StreamMessage
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.settings import Settings
from tests.harness.api import Mailbox, ok, refused
from tests.harness.mail import letter
from tests.harness.processes import Up


def from_the_database(mailbox):
    """A cursor is beyond what memory answers."""
    return mailbox.messages(cursor=f"{10**17}-0")


async def test_every_filter_finds_in_memory_what_it_finds_in_the_database(rig, api):
    async with Runtime.connect(Settings(**rig.settings)) as runtime:
        queries = Queries(Commands(runtime))
        view, recent = queries.view, RecentEmails(queries.view)
        async with view.listening():
            while view.tail.position < 0:
                await view.catch_up()
            mailbox = api.new_mailbox()
            for number, tag in enumerate(["a", "ab", "A", "a+b", "b", "ü"]):
                headers = {
                    "From": f"App{number % 2}+x@Example.com" if number else None,
                    "Cc": f"C{number % 3}@x.test",
                }
                rig.deliver([mailbox.address(tag)], letter(f"$Sübject {number % 4}", **headers))
            await view.catch_up()
            while not await view.can_read_tail():
                await view.catch_up()
            emails = await recent.find(api.org, EmailFilter(mailbox.id))
            choices = {
                "status": ["received", "sent"],
                "to": ["c1@X.test", mailbox.address("a").replace("+", " "), "nobody@x.test"],
                "from_address": ["app1 x@example.com", "APP0+X@example.com", "app@example.com"],
                "subaddress": ["a", "a b", "ü", "c"],
                "subaddress_prefix": ["a", "a+", "ü"],
                "subject": ["$Sü", "ject 1", "sübject"],
                "received_after": [emails[2].time],
                "received_until": [emails[2].time],
                "after_sequence": [emails[3].sequence],
            }
            single = [{name: value} for name, values in choices.items() for value in values]
            mixed = random.Random(1).sample([a | b for a, b in itertools.combinations(single, 2)], 60)

            assert len(emails) == 6
            for fields in [{}, *single, *mixed]:
                wanted = EmailFilter(mailbox.id, **fields)
                stored = await queries.emails.find(api.org, replace(wanted, cursor=f"{10**17}-0"))
                assert list(filter(wanted.matches, emails)) == stored.records, fields
            assert await recent.find("org_" + "x" * 16, EmailFilter(mailbox.id)) is None

            # An erasure whose other events were purged before the tail came to them.
            tombstone = MailboxErased(org=api.org, erased=mailbox.id)
            recent.note(StreamMessage(0, tombstone.subject, catalog.encode(tombstone)))
            assert await recent.find(api.org, EmailFilter(mailbox.id)) is None


def test_a_mailbox_reads_the_same_as_it_outgrows_memory(rig, mailbox):
    for number in range(30):
        rig.deliver([mailbox.address()], letter(f"number {number}"))

        assert mailbox.subjects(limit=2)[0] == f"number {number}"
        assert mailbox.messages() == from_the_database(mailbox)


def test_a_mailbox_that_sends_lists_its_send_at_once(api, mailbox):
    mailbox.receive(letter("in"))
    api.send_email("outside@example.com", from_=mailbox.address(), subject="out")

    assert mailbox.subjects() == ["out", "in"]


def test_the_test_loop_needs_no_database_but_a_revoked_key_stops_at_once(start, tmp_path):
    up = start(Up(tmp_path, server_timeout=1))
    api = up.api(up.key)
    other = ok(api.post("/api/keys"), 201)
    for key in (up.key, other["apiKey"]):
        ok(up.api(key).get("/api/mailboxes"))
    mongo = up.children()["mongo"]

    mongo.suspend()
    try:
        mailbox = api.new_mailbox()
        assert mailbox.receive(letter("from memory"))["subject"] == "from memory"
        up.with_commands(lambda commands: commands.keys.revoke(up.org, other["keyId"]))
        reply = Mailbox(up.api(other["apiKey"]), mailbox.id).query()
    finally:
        mongo.resume()

    assert refused(reply, 503)
    assert refused(Mailbox(up.api(other["apiKey"]), mailbox.id).query(), 401)


def test_an_email_that_was_parsed_ahead_reads_as_it_does_on_demand(mailbox):
    html = "<p>Your code is 481516</p><a href='https://example.com/go'>Go</a>"

    first = mailbox.receive(letter("ahead", html=html))

    assert first["content"]["codes"] == ["481516"]
    assert mailbox.api.content(first["emailId"]) == first["content"]
