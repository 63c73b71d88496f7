"""The runtime's own parts, on a NATS server that nothing else uses."""

import asyncio
from contextlib import suppress

import pytest

from mailrig_cli.embedded.data_dir import DataFolder
from mailrig_cli.embedded.servers import Servers
from mailrig_contracts import ids, subjects
from mailrig_contracts.events.mailboxes import MailboxCreated
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.jetstream.lease import Lease
from mailrig_runtime.jetstream.log import Conflict, Unchanged
from mailrig_runtime.process.tasks import SharedCalls, stop
from mailrig_runtime.reactions import handlers as reactions
from mailrig_runtime.reactions.handlers import Reaction, reacting
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.settings import Settings

ORG = ids.new_org_id()


@pytest.fixture
def nats_url(tmp_path):
    folder = DataFolder(tmp_path)
    with folder.claimed(), Servers(folder) as servers:
        yield servers.start_nats(fsync=False, wait=True)


@pytest.fixture
async def runtime(nats_url):
    async with Runtime.connect(Settings(nats_url=nats_url, spool_bytes=10_000)) as runtime:
        yield runtime


def created(label=None):
    return MailboxCreated(org=ORG, mailbox=ids.new_mailbox_id(), label=label)


async def test_an_append_that_is_refused_again_and_again_gives_up(nats_url):
    async def never_right(log, event):
        for _ in log.attempts():
            with suppress(Conflict):
                await log.append(event, Unchanged(event.subject, 7))

    async with Runtime.connect(Settings(nats_url=nats_url, server_timeout=1)) as runtime:
        with pytest.raises(Unavailable, match="keeps refusing a conditional append"):
            await never_right(runtime.log, created())


async def test_of_racing_conditional_appends_one_wins(runtime):
    condition = Unchanged("mailbox.>", 0)

    results = await asyncio.gather(
        *(runtime.log.append(created(), condition) for _ in range(5)), return_exceptions=True
    )

    assert sorted(isinstance(result, Conflict) for result in results) == [False] + [True] * 4


async def test_the_head_survives_a_purge_of_the_last_event(runtime):
    kept, erased = created(), created()
    sequence = await runtime.log.append(kept)
    await runtime.log.append(erased)

    await runtime.bus.api("STREAM.PURGE.MAILRIG_LOG", filter=erased.subject)

    assert await runtime.log.head(subjects.ALL) == sequence


async def test_an_event_that_always_fails_is_parked_and_an_outage_is_waited_out(runtime, monkeypatch):
    monkeypatch.setattr(reactions, "_RETRY_SECONDS", (0, 0))
    attempts, handled = [], asyncio.Queue()

    async def handle(event, sequence):
        attempts.append(event.label)
        if event.label == "poison":
            raise ValueError("a bug")
        if event.label == "outage" and attempts.count("outage") == 1:
            raise Unavailable("a server is away")
        handled.put_nowait(event.label)

    for label in ("poison", "outage", "fine"):
        await runtime.log.append(created(label))
    async with reacting(runtime, Reaction("test", (MailboxCreated,), handle)):
        assert [await handled.get(), await handled.get()] == ["fine", "outage"]

    (parked,) = await runtime.parking.all()
    assert (parked.consumer, parked.note.sequence, parked.note.error) == ("test", 1, "ValueError")
    assert attempts.count("poison") == 3


async def test_a_lease_has_one_holder_and_passes_on_when_it_goes(runtime):
    holders = asyncio.Queue()

    async def contend(name):
        async def work():
            holders.put_nowait(name)
            await asyncio.Event().wait()

        await Lease(runtime.bus, runtime.transient, "test", 1).hold(work)

    tasks = {name: asyncio.create_task(contend(name)) for name in "ab"}
    first = await holders.get()
    assert holders.empty()
    await stop(tasks.pop(first))

    await stop(tasks.pop(await holders.get()))
    assert not tasks


async def test_a_higher_rank_takes_the_lease_once_the_holder_has_stopped(runtime):
    steps = asyncio.Queue()

    def contend(rank):
        async def work():
            steps.put_nowait(f"{rank} began")
            try:
                await asyncio.Event().wait()
            finally:
                steps.put_nowait(f"{rank} stopped")

        return asyncio.create_task(Lease(runtime.bus, runtime.transient, "test", 2, rank).hold(work))

    older = contend(1)
    assert await steps.get() == "1 began"
    newer = contend(2)

    assert [await steps.get(), await steps.get()] == ["1 stopped", "2 began"]
    await stop(older)
    await stop(newer)


async def test_a_full_spool_declines_and_keeps_what_it_has(runtime):
    await runtime.blobs.spool.declare()

    taken = [await runtime.blobs.spool.offer(f"org/mailbox/{number}.eml", bytes(4000)) for number in range(3)]

    assert taken == [True, True, False]
    assert await runtime.blobs.spool.get("org/mailbox/0.eml") == bytes(4000)


async def test_callers_share_a_call_but_never_one_that_began_before_them():
    calls, gate = [], asyncio.Event()

    async def call(key):
        calls.append(key)
        await gate.wait()
        return len(calls)

    shared = SharedCalls(call)
    first = shared("key")
    await asyncio.sleep(0)
    later = [shared("key"), shared("key")]
    gate.set()

    assert await asyncio.gather(first, *later) == [1, 2, 2]


async def test_work_that_fails_while_its_lease_cannot_be_renewed_is_heard(runtime, monkeypatch):
    renewing = asyncio.Event()

    async def renew():
        renewing.set()
        await asyncio.sleep(0)
        raise Unavailable("the renewal failed")

    async def work():
        await renewing.wait()
        raise Unavailable("the work failed")

    lease = Lease(runtime.bus, runtime.transient, "test", 0.1)
    monkeypatch.setattr(lease, "_renew", renew)

    with pytest.raises(Unavailable, match="the work failed"):
        await lease.hold(work)
