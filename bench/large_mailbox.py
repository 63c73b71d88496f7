"""One mailbox with 100,000 emails: listing it over IMAP and POP3, and deleting a tenth of it."""

import asyncio
import imaplib
import itertools
import poplib
import statistics
import time
from collections.abc import Callable, Iterator

from bench.load import send_all
from bench.messages import Messages
from bench.neighbour import another_org, round_trips
from bench.report import number, print_table, say
from bench.rig import Mailrig

_STORED, _DELETED = 100_000, 10_000


class _WithPorts(Mailrig):
    flags = ("--imap-port=0", "--pop3-port=0")


def _listings(rig: Mailrig, mailbox: str) -> Iterator[tuple[str, str]]:
    def timed(name: str, step: Callable[[], object], expected: object) -> tuple[str, str]:
        began = time.perf_counter()
        assert step() == expected, name
        return name, f"{number(time.perf_counter() - began)} s"

    key = rig.http.headers["X-API-Key"]
    with imaplib.IMAP4("127.0.0.1", rig.settings.imap_port or 0) as imap:
        imap.login(mailbox, key)
        yield timed("IMAP: SELECT", lambda: int(imap.select()[1][0] or 0), _STORED)
        yield timed("IMAP: the flags of all", lambda: len(imap.uid("FETCH", "1:*", "FLAGS")[1]), _STORED)
        yield timed("IMAP: the envelopes of all", lambda: imap.fetch("1:*", "ALL")[0], "OK")
        yield timed("IMAP: one whole message", lambda: imap.fetch("50000", "BODY[]")[0], "OK")
        yield timed("IMAP: NOOP after that has marked it", lambda: imap.noop()[0], "OK")
        yield timed("IMAP: SEARCH SEEN", lambda: imap.search(None, "SEEN")[1], [b"50000"])
    pop = poplib.POP3("127.0.0.1", rig.settings.pop3_port or 0)
    pop.user(mailbox)
    yield timed("POP3: the login and UIDL", lambda: pop.pass_(key) and len(pop.uidl()[1]), _STORED)
    pop.quit()


async def _deleting(rig: Mailrig, messages: Messages, mailbox: str, after: int) -> list[tuple[str, str]]:
    async def delete() -> float:
        began, query = time.perf_counter(), {"mailbox": mailbox, "storedAfter": str(after)}
        async with rig.http.delete("/api/messages", params=query, raise_for_status=True) as reply:
            assert (await reply.json())["deleted"] == _DELETED
        seconds = time.perf_counter() - began
        await rig.come_to_rest()
        return seconds

    async with another_org(rig) as other:
        message = messages.to("ann@example.com", 0)
        usual = await round_trips(other, message, lambda count: count < 100)
        deleting = asyncio.create_task(delete())
        beside = await round_trips(other, message, lambda count: count < 500 and not deleting.done())
    alone, meanwhile = (
        f"{statistics.median(each):.0f} ms, {max(each):.0f} ms" for each in (usual[5:], beside)
    )
    return [
        (f"deleting {_DELETED:,}, until the answer", f"{number(await deleting)} s"),
        ("another org's time to content before: median, longest", alone),
        ("the same during the deletion", meanwhile),
    ]


async def run(messages: Messages) -> None:
    say(f"large-mailbox: storing {_STORED:,} messages")
    async with _WithPorts.start() as rig:
        mailbox = rig.mailbox_of(address := await rig.new_address())
        await send_all(rig, messages, itertools.repeat(address, _STORED - _DELETED))
        after = (await rig.get("/api/instance"))["sequence"]
        await send_all(rig, messages, itertools.repeat(address, _DELETED))
        await rig.messages(address, q="waits-for-the-search", limit=1)
        await rig.come_to_rest()
        rows = await asyncio.to_thread(lambda: list(_listings(rig, mailbox)))
        print_table(["measure", "time"], [*rows, *await _deleting(rig, messages, mailbox, after)])
