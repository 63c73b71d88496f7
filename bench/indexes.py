"""What MongoDB's own profiler says of each list, log and statistics query, among many sends."""

import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import pymongo

from bench.report import number, print_table, say
from bench.rig import Mailrig
from mailrig_contracts import clock, ids
from mailrig_contracts.events.emails import Blob, EmailQueued, Envelope, Heading, Origin
from mailrig_core.commands import Commands
from mailrig_core.queries import MAIN
from mailrig_runtime.projections.definition import Insert
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.settings import Settings

_MESSAGES = 100_000
_MAILBOXES = 100
_DAYS = 100


@dataclass(frozen=True, slots=True)
class Profile:
    plans: set[str]
    keys: int
    documents: int
    milliseconds: float


async def seed(settings: Settings, org: str, count: int) -> dict[str, str]:
    """Writes what the projection makes of `count` sends over 100 days. Returns queries about them, by name.

    They go past the log, since sending each of them would take far longer and store the same documents.
    """
    mailboxes = [ids.new_mailbox_id() for _ in range(_MAILBOXES)]
    async with Runtime.connect(settings) as runtime:
        commands, now = Commands(runtime), clock.now()
        account = (await commands.accounts.default(org)).id
        for start in range(0, count, 1000):
            documents: dict[str, list[dict[str, Any]]] = {"emails": [], "sends": []}
            for each in range(start, start + 1000):
                at = now - _DAYS * clock.DAY * (count - each) // count
                send = _send(org, mailboxes[each % _MAILBOXES], account, each, at)
                for change in MAIN.apply(send, 10**9 + each):
                    if isinstance(change, Insert):
                        documents[change.collection].append(change.document)
            for name, batch in documents.items():
                await runtime.database[name].insert_many(batch)
    recipient, messages = send.envelope.recipients[0], f"/api/messages?mailbox={send.mailbox}"
    return {
        "a mailbox's newest 50": f"{messages}&limit=50",
        "a mailbox's mail to one address": f"{messages}&to={recipient}",
        "a mailbox's mail from one address": f"{messages}&from={send.envelope.sender}&limit=50",
        "a mailbox's mail to one subaddress": f"{messages}&subaddress=n{count - 1}",
        "a mailbox's mail of the last hour": f"{messages}&receivedAfter={clock.to_iso(now - 3_600_000)}",
        "the inbox's first page": "/api/messages?mailbox=*&limit=50",
        "the log's first page": "/mail/log",
        "the log, by message": "/mail/log?groupby=message",
        "the log of one recipient": f"/mail/log?to={recipient}",
        "the log of one sender": f"/mail/log?from={send.envelope.sender}",
        "the log of one message": f"/mail/log?mailid={ids.short_email_id(send.email_id)}",
        "the log since yesterday": "/mail/log?startDate=yesterday",
        "the log of one subject": f"/mail/log?subject={send.heading.subject}",
        "statistics of 24 hours": "/mail/stats?time=24h",
        "statistics of all time": "/mail/stats?time=all",
        "blocks": "/mail/blocks",
    }


def _send(org: str, mailbox: str, account: int, number: int, at: int) -> EmailQueued:
    sender, to = f"app{number % 500}@example.com", (f"user{number % 5003}@example.net",)
    return EmailQueued(
        org=org,
        mailbox=mailbox,
        email_id=ids.new_uuid(),
        occurred_at=at,
        account_id=account,
        heading=Heading(from_address=sender, to=to, subject=f"Order-{number}"),
        envelope=Envelope(sender=sender, recipients=to),
        origin=Origin(channel="api", ip="127.0.0.1"),
        blob=Blob(key="none", size=0),
        subaddresses=(f"n{number}",),
    )


async def profile(settings: Settings, org: str, request: Callable[[], Awaitable[object]]) -> Profile:
    """Sums the operations that name the org."""
    await request()
    with pymongo.MongoClient[dict[str, Any]](settings.mongo_url) as client:
        database = client.get_default_database("mailrig")
        database["system.profile"].drop()
        database.command("profile", 2)
        began = time.perf_counter()
        await request()
        seconds = time.perf_counter() - began
        database.command("profile", 0)
        found = [each for each in database["system.profile"].find() if org in str(each.get("command"))]
    keys, documents = (sum(each.get(name, 0) for each in found) for name in ("keysExamined", "docsExamined"))
    plans = {each["planSummary"].split()[0] for each in found if "planSummary" in each}
    return Profile(plans, keys, documents, seconds * 1000)


async def run() -> None:
    async with Mailrig.start() as rig:
        say(f"indexes: storing {_MESSAGES:,} sends")
        rows = []
        for name, path in (await seed(rig.settings, rig.org, _MESSAGES)).items():
            seen = await profile(rig.settings, rig.org, partial(rig.get, path))
            counts = (f"{each:,}" for each in (seen.keys, seen.documents))
            rows.append([name, ", ".join(sorted(seen.plans)), *counts, number(seen.milliseconds)])
    print_table(["query", "plan", "index keys read", "documents read", "ms"], rows)
