"""Requests that are repeated, as they are whenever any stream of a cluster elects a leader."""

import asyncio

import pytest

from mailrig_contracts import ids
from mailrig_contracts.events.mailboxes import MailboxCreated
from mailrig_contracts.jobs import DiscardBlobs
from mailrig_runtime.jetstream import jobs, log
from mailrig_runtime.jetstream.log import Unchanged
from tests.harness.cluster import Cluster
from tests.harness.waiting import PATIENCE, until


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster"), store="folder", server_timeout=PATIENCE) as cluster:
        until(cluster.is_whole, "the cluster")
        yield cluster


def new_event():
    return MailboxCreated(org=ids.new_org_id(), mailbox=ids.new_mailbox_id())


async def repeated(bus, work):
    """Its request is sent again before the followers have confirmed the first."""
    task = asyncio.create_task(work)
    await asyncio.sleep(0)
    await bus._requests.ask_again()
    return await task


@pytest.mark.parametrize("is_conditional", [False, True])
def test_an_append_that_is_repeated_under_way_succeeds_once(cluster, is_conditional):
    async def append(commands):
        runtime = commands.runtime
        for event in (new_event() for _ in range(10)):
            condition = Unchanged(event.subject, 0) if is_conditional else None
            sequence = await repeated(runtime.bus, runtime.log.append(event, condition))

            assert [each.sequence async for each in runtime.log.read(event.subject)] == [sequence]

    cluster.with_commands(append)


def test_the_same_job_from_several_at_once_is_stored_once(cluster):
    async def put(commands):
        job = DiscardBlobs(key=ids.new_uuid(), org=ids.new_org_id(), blob_keys=())
        await asyncio.gather(*(commands.runtime.jobs.put(job) for _ in range(5)))
        return [each for each in await commands.runtime.jobs.waiting() if job.key in each.data]

    assert len(cluster.with_commands(put)) == 1


def test_a_swap_that_is_repeated_under_way_does_not_lose_to_itself(cluster):
    """A sign-in link would count as spent at its first use."""

    async def swap_twice(commands):
        runtime = commands.runtime
        for key in (ids.new_uuid() for _ in range(10)):
            assert await repeated(runtime.bus, runtime.transient.swap(key, 0, b"first"))
            assert not await runtime.transient.swap(key, 0, b"second")

    cluster.with_commands(swap_twice)


def test_appends_go_on_while_leaders_step_down(cluster):
    async def append_meanwhile(commands):
        runtime, stored = commands.runtime, {}

        async def depose():
            for stream in (jobs.STREAM, log.STREAM) * 2:
                await runtime.bus.api(f"STREAM.LEADER.STEPDOWN.{stream}")

        async def keep_appending():
            while not deposing.done():
                event = new_event()
                stored[event.subject] = await runtime.log.append(event, Unchanged(event.subject, 0))

        deposing = asyncio.create_task(depose())
        await asyncio.gather(deposing, *(keep_appending() for _ in range(8)))
        assert stored
        for subject, sequence in stored.items():
            assert await runtime.log.head(subject) == sequence

    cluster.with_commands(append_meanwhile)


def test_a_read_waits_while_the_cluster_says_that_it_has_no_leader(cluster):
    async def read_through_an_outage(commands):
        runtime, loop = commands.runtime, asyncio.get_running_loop()

        def is_leaderless():
            asking = asyncio.run_coroutine_threadsafe(runtime.bus.request("$JS.API.STREAM.NAMES"), loop)
            return b"temporarily unavailable" in asking.result().data

        sequence = await runtime.log.append(event := new_event())
        ours = runtime.bus.client._server_info["server_name"]
        others = [name for name in cluster.servers if name.startswith("nats") and name != ours]
        for name in others:
            cluster.kill(name)
        try:
            await asyncio.to_thread(until, is_leaderless, "the last node to notice")
            reading = asyncio.create_task(runtime.log.head(event.subject))
            assert await asyncio.to_thread(is_leaderless)
        finally:
            for name in others:
                await asyncio.to_thread(cluster.servers[name].start)

        assert await reading == sequence

    cluster.with_commands(read_through_an_outage)
