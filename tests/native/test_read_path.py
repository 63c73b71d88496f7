"""A read is the projection plus the log's tail, and must not depend on where the two meet."""

import asyncio
import itertools
import random
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, contextmanager
from dataclasses import replace

import pymongo
import pytest

from mailrig_contracts import ids
from mailrig_contracts.events.emails import (
    Blob,
    EmailReceived,
    EmailsErased,
    Envelope,
    Heading,
    Origin,
    SendReference,
)
from mailrig_core.commands import Commands
from mailrig_core.emails import recent
from mailrig_core.emails.filters import EmailFilter
from mailrig_core.queries import Queries
from mailrig_core.search.language import read_search
from mailrig_runtime.projections.matching import matcher
from mailrig_runtime.projections.position import UNBUILT
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.settings import Settings
from tests.harness.api import Mailbox, ok, refused
from tests.harness.mail import letter
from tests.harness.processes import Up
from tests.harness.waiting import PATIENCE, until


@asynccontextmanager
async def reading(rig):
    async with Runtime.connect(Settings(**rig.settings)) as runtime:
        queries = Queries(Commands(runtime))
        async with queries.listening():
            await queries.view.catch_up()
            await queries.tail.reach()
            yield runtime, queries


def received(mailbox, subject="Hello", **fields):
    """The event of an email that has no blob."""
    return EmailReceived(
        org=mailbox.api.org,
        mailbox=mailbox.id,
        email_id=ids.new_uuid(),
        heading=Heading(from_address="app@example.com", to=(), subject=subject),
        envelope=Envelope(sender="app@example.com", recipients=(mailbox.address(),)),
        origin=Origin(channel="smtp"),
        blob=Blob(key="none", size=0),
        **fields,
    )


@contextmanager
def recording(rig, mailbox, operation):
    """Yields a function that lists what MongoDB has done of that kind for the mailbox's emails."""
    with pymongo.MongoClient(rig.settings["mongo_url"]) as client:
        database = client.get_default_database("mailrig")
        database["system.profile"].drop()
        database.command("profile", 2)
        try:
            operations = {"op": operation, "ns": f"{database.name}.emails"}
            yield lambda: [
                each for each in database["system.profile"].find(operations) if mailbox.id in str(each)
            ]
        finally:
            database.command("profile", 0)


async def test_every_filter_finds_in_the_tail_what_it_finds_in_the_database(rig, api, mailbox):
    for number, tag in enumerate(["a", "ab", "A", "a+b", "b", "ü"]):
        headers = {
            "From": f"App{number % 2}+x@Example.com" if number else None,
            "Cc": f"C{number % 3}@x.test",
        }
        rig.deliver([mailbox.address(tag)], letter(f"$Sübject (.*) {number % 4}", **headers))
    async with reading(rig) as (runtime, _):
        collection = runtime.database["emails"]
        documents = await collection.find({"mailbox": mailbox.id}).sort("sequence").to_list(None)
        choices = {
            "status": ["received", "sent"],
            "to": ["c1@X.test", mailbox.address("a").replace("+", " "), "nobody@x.test"],
            "from_address": ["app1 x@example.com", "APP0+X@example.com", "app@example.com"],
            "subaddress": ["a", "a b", "ü", "c"],
            "subaddress_prefix": ["a", "a+", "ü"],
            "subject": ["$Sü", "(.*) 1", "sübject", ".*1", "\0"],
            "search": [
                read_search(each) for each in ("is:unread -is:tagged", "larger:10 !tag:a", "message-id:x")
            ],
            "received_after": [documents[2]["time"]],
            "received_until": [documents[2]["time"]],
            "after_sequence": [documents[3]["sequence"]],
            "cursor": [f"{documents[3]['time']}-{documents[3]['sequence']}"],
        }
        single = [{name: value} for name, values in choices.items() for value in values]
        mixed = random.Random(1).sample([a | b for a, b in itertools.combinations(single, 2)], 80)

        assert len(documents) == 6
        for fields in [{}, *single, *mixed]:
            wanted = EmailFilter(mailbox.id, **fields)
            where = wanted.where(api.org)
            stored = await collection.find(where, hint=wanted.index).sort("sequence").to_list(None)
            assert list(filter(matcher(where), documents)) == stored, fields


async def test_a_read_is_the_same_wherever_the_tail_begins(rig, api, monkeypatch):
    monkeypatch.setattr(recent, "_WINDOW_BYTES", 5000)
    chance = random.Random(2)
    async with reading(rig) as (runtime, queries):
        mailboxes = [api.new_mailbox() for _ in range(3)]
        stored = []
        for number in range(60):
            # Out of order, as when a slow email is overtaken.
            event = received(chance.choice(mailboxes), f"n{number % 3}", occurred_at=chance.randrange(20))
            stored.append((await runtime.log.append(event), event))
            await (queries.view.catch_up() if number % 7 == 0 else queries.tail.note_head())

            mailbox = chance.choice([None, *(each.id for each in mailboxes)])
            wanted = EmailFilter(
                mailbox, subject=chance.choice([None, "n1"]), limit=chance.choice([1, 4, 99])
            )
            own = [
                (event.occurred_at, sequence, event.email_id)
                for sequence, event in stored
                if mailbox in (None, event.mailbox) and wanted.subject in (None, event.heading.subject)
            ]
            for is_in_order in (False, True):
                found, page = [], None
                while not page or page.next_cursor:
                    one = replace(wanted, in_stored_order=is_in_order, cursor=page and page.next_cursor)
                    found += (page := await queries.emails.find(api.org, one)).records
                expected = own if is_in_order else sorted(own, reverse=True)
                assert [each.id for each in found] == [email_id for *_, email_id in expected]
            assert await queries.emails.count(api.org, wanted) == len(own)
            assert (
                await queries.emails.get(api.org, (any_id := chance.choice(stored)[1].email_id))
            ).id == any_id


async def test_waits_ask_the_database_once_however_much_mail_comes(embedded_rig):
    api = await asyncio.to_thread(embedded_rig.new_org)
    mailbox = api.new_mailbox()
    async with reading(embedded_rig) as (runtime, queries):
        with recording(embedded_rig, mailbox, "query") as asked:
            wanted = [EmailFilter(mailbox.id, subject=f"for {number}.") for number in range(10)]
            waits = [asyncio.create_task(queries.emails.wait(api.org, each, 1, PATIENCE)) for each in wanted]
            await asyncio.to_thread(until, lambda: len(asked()) == 10, "the first queries")
            for subject in ["other"] * 20 + [each.subject for each in wanted]:
                await runtime.log.append(received(mailbox, subject))
            pages = await asyncio.gather(*waits)

            assert [[each.heading.subject for each in page.records] for page in pages] == [
                [each.subject] for each in wanted
            ]
            assert len(asked()) == 10


@pytest.mark.parametrize(("minimum", "limit"), [(3, 10), (5, 2), (3, 2)])
def test_a_wait_counts_old_and_new_mail_together(rig, mailbox, minimum, limit):
    subjects = [f"number {number}" for number in range(minimum)]
    for subject in subjects[:-2]:
        rig.deliver([mailbox.address()], letter(subject))

    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(mailbox.subjects, wait=PATIENCE, min=minimum, limit=limit)
        for subject in subjects[-2:]:
            rig.deliver([mailbox.address()], letter(subject))

    assert waiting.result() == subjects[::-1][:limit]


async def test_a_wait_that_asked_a_lost_database_asks_again(embedded_rig):
    mailbox = (await asyncio.to_thread(embedded_rig.new_org)).new_mailbox()
    email_id = mailbox.receive(letter())["emailId"]
    async with reading(embedded_rig) as (runtime, queries):
        lost = await runtime.database["emails"].find_one_and_delete({"_id": email_id})
        with recording(embedded_rig, mailbox, "query") as asked:
            wait = queries.emails.wait(mailbox.api.org, EmailFilter(mailbox.id), 1, PATIENCE)
            waiting = asyncio.create_task(wait)
            await asyncio.to_thread(until, asked, "the first query")
        await runtime.database["emails"].insert_one(lost)
        # As the writer's announcement of a rebuild does, but for this reader alone.
        queries.view._move_to(UNBUILT)

        assert [each.id for each in (await waiting).records] == [email_id]


def test_deleting_emails_does_not_scan_their_mailbox(embedded_rig):
    mailbox = embedded_rig.new_org().new_mailbox()
    for subject in ("old", "old", "new"):
        mailbox.receive(letter(subject))

    with recording(embedded_rig, mailbox, "remove") as removals:
        ok(mailbox.api.delete("/api/messages", params={"mailbox": mailbox.id, "subject": "old"}))
        until(removals, "the deletion")

        assert [each["planSummary"] for each in removals()] == ["IXSCAN { _id: 1 }"]


def test_a_wait_ends_with_its_connection(rig, mailbox):
    series = 'mailrig_http_requests_total{method="GET",route="/api/messages",status="400"}'
    before = rig.metric(series)
    request = (
        f"GET /api/messages?mailbox={mailbox.id}&wait=300 HTTP/1.1\r\nHost: x\r\nX-API-Key: {mailbox.api.key}"
    )

    with socket.create_connection(("127.0.0.1", mailbox.api.base_url.port)) as connection:
        connection.sendall(f"{request}\r\n\r\n".encode())

    until(lambda: rig.metric(series) == before + 1, "the wait to end")


def test_following_the_log_finds_mail_that_was_dated_long_before_it_was_stored(rig, mailbox):
    first = mailbox.receive(letter("first"))
    late = received(mailbox, "slow", occurred_at=first["time"] - 3_600_000)
    rig.with_commands(lambda commands: commands.runtime.log.append(late))
    mailbox.receive(letter("last"))

    assert mailbox.subjects() == ["last", "first", "slow"]
    assert mailbox.subjects(afterSequence=0) == ["first", "slow", "last"]
    assert mailbox.subjects(afterSequence=first["sequence"], limit=1) == ["slow"]
    assert mailbox.api.status(first["emailId"])["sequence"] == first["sequence"]


def test_a_mailbox_that_sends_lists_its_send_at_once(api, mailbox):
    mailbox.receive(letter("in"))
    api.send_email("outside@example.com", from_=mailbox.address(), subject="out")

    assert mailbox.subjects() == ["out", "in"]
    assert mailbox.subjects(status="failed", wait=PATIENCE) == ["out"]


async def test_a_send_that_is_deleted_as_it_moves_still_arrives(rig, api, mailbox):
    sender, arrived = api.new_mailbox(), received(mailbox)
    fields = {
        name: getattr(arrived, name) for name in ("org", "email_id", "heading", "envelope", "origin", "blob")
    }
    async with reading(rig) as (runtime, queries):
        # Any email under that id will do for the send, and this one gives the sender no work.
        sequence = await runtime.log.append(EmailReceived(mailbox=sender.id, **fields))
        await queries.view.catch_up()
        send = SendReference(mailbox=sender.id, email_id=arrived.email_id, sequence=sequence)
        erased = EmailsErased(org=api.org, mailbox=sender.id, email_ids=(arrived.email_id,))
        # Together, so that they are in one batch of the projection.
        await asyncio.gather(*map(runtime.log.append, (erased, arrived.model_copy(update={"send": send}))))
        await queries.view.catch_up()

        assert await runtime.database["emails"].distinct("mailbox", {"_id": arrived.email_id}) == [mailbox.id]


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
