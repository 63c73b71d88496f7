"""Turns, workers, shared work and the cache, each on its own."""

import asyncio
import os
import signal
import weakref
from contextlib import closing
from functools import partial

import psutil
import pytest

from mailrig_contracts.limits import KIB, MIB
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.process.cache import Cache
from mailrig_runtime.process.offload import Offload
from mailrig_runtime.process.sharing import Sharing
from mailrig_runtime.process.turns import Turns
from tests.harness.waiting import PATIENCE


def have_come(*turns):
    return [not each.waiting for each in turns]


async def eventually(condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


@pytest.fixture
async def offload():
    with closing(Offload()) as offload:
        yield offload


def test_an_owner_with_a_long_queue_does_not_keep_another_waiting():
    turns = Turns(1, 1)
    first, second, other = (turns.ask(owner) for owner in "aab")

    turns.end(first)
    assert have_come(second, other) == [False, True]
    turns.end(other)
    assert have_come(second) == [True]


def test_no_owner_gets_more_than_its_part_but_any_amount_gets_its_turn():
    turns = Turns(10, 5)
    huge, more, other = turns.ask("a", 99), turns.ask("a", 1), turns.ask("b", 5)

    assert have_come(huge, more, other) == [True, False, True]


def test_small_turns_do_not_starve_a_large_one_and_go_on_when_it_gives_up():
    turns = Turns(10, 10)
    turns.ask("a", 6)
    large, small = turns.ask("b", 8), turns.ask("c", 1)

    assert have_come(large, small) == [False, False]
    turns.end(large)
    assert have_come(small) == [True]


def test_a_shared_turn_is_counted_once_and_lasts_until_its_last_user_ends_it():
    turns = Turns(5, 5)
    one, two, other = turns.ask("a", 5, "key"), turns.ask("a", 5, "key"), turns.ask("b", 1)

    turns.end(one)
    assert have_come(two, other) == [True, False]
    turns.end(two)
    assert have_come(other) == [True]


async def test_small_jobs_go_on_while_large_ones_hold_their_worker(offload):
    stuck = [asyncio.create_task(offload.run(20 * MIB, signal.pause)) for _ in range(3)]

    async with asyncio.timeout(PATIENCE):
        assert await offload.run(200 * KIB, os.getpid) != os.getpid()
        assert await offload.run(2 * MIB, os.nice, 0) > await offload.run(200 * KIB, os.nice, 0)
    assert not any(each.done() for each in stuck)
    for each in stuck:
        each.cancel()


async def test_a_job_that_is_given_up_before_its_turn_is_never_prepared(offload):
    prepared = []

    async def prepare(name):
        prepared.append(name)
        return os.getpid

    jobs = [asyncio.create_task(offload.run_in_turn("", 2 * MIB, partial(prepare, name))) for name in "abc"]
    await asyncio.sleep(0)
    jobs[0].cancel()
    jobs[1].cancel()

    await jobs[2]
    assert prepared == ["a", "c"]


async def test_a_worker_outlives_an_error_and_is_replaced_when_killed(offload):
    run = partial(offload.run, 200 * KIB)
    worker = await run(os.getpid)

    with pytest.raises(ValueError, match="invalid literal"):
        await run(int, "one")
    with pytest.raises(Unavailable, match="killed"):
        await run(signal.raise_signal, signal.SIGKILL)
    successor = await run(os.getpid)

    assert successor != worker
    assert await run(bytes.upper, b"x" * MIB) == b"X" * MIB
    offload.close()
    await eventually(lambda: not psutil.pid_exists(successor))


@pytest.mark.parametrize("must_finish", [False, True])
async def test_shared_work_stops_with_its_last_user_unless_it_must_finish(must_finish):
    sharing, go = Sharing(), asyncio.Event()

    async def work(share):
        share.must_finish = must_finish
        await go.wait()

    one, two = sharing.join("key", work), sharing.join("key", work)
    await asyncio.sleep(0)
    sharing.leave(one)
    assert not two.task.cancelling()
    sharing.leave(two)
    again = sharing.join("key", work)
    go.set()
    await again.task

    assert (again is one, one.task.cancelled()) == (must_finish, not must_finish)


async def test_the_cache_drops_its_oldest_for_room_and_all_in_time():
    cache, value = Cache(MIB, seconds=0.05), {"a set can be watched"}
    watched = weakref.ref(value)
    for key, size in {"old": 400 * KIB, "kept": 400 * KIB, "new": 400 * KIB, "huge": 2 * MIB}.items():
        cache.put(key, value, size)
    del value

    assert [key for key in ("old", "kept", "new", "huge") if cache.get(key)] == ["kept", "new"]
    await eventually(lambda: watched() is None)
