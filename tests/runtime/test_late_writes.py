"""A projection's former holder whose write reaches MongoDB after those of the next holder."""

import asyncio
import select
import socket
import socketserver
import threading
from contextlib import AsyncExitStack, suppress
from functools import partial
from urllib.parse import unquote, urlsplit

import pytest

from mailrig_core.emails import projection as emails
from mailrig_runtime.projections.definition import Projection
from mailrig_runtime.projections.writer import projecting
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.settings import Settings
from tests.harness.api import ok
from tests.harness.mail import letter
from tests.harness.processes import Up
from tests.harness.waiting import PATIENCE


@pytest.fixture(scope="module")
def up(start_for_module, tmp_path_factory):
    return start_for_module(Up(tmp_path_factory.mktemp("late")))


class SlowWay(socketserver.ThreadingTCPServer):
    """Leads to MongoDB, and holds up the first request that has these bytes."""

    daemon_threads = True

    def __init__(self, mongo_url, held):
        super().__init__(("127.0.0.1", 0), None)
        self.url = f"mongodb://127.0.0.1:{self.server_address[1]}"
        self.has_caught, self.lets_go = threading.Event(), threading.Event()
        self._path, self._held = unquote(urlsplit(mongo_url).netloc), held
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *_):
        self.lets_go.set()
        self.shutdown()
        self.server_close()

    def finish_request(self, client, _):
        with socket.socket(socket.AF_UNIX) as mongo, suppress(OSError):
            mongo.connect(self._path)
            other = {client: mongo, mongo: client}
            while data := (source := select.select(list(other), [], [])[0][0]).recv(1 << 20):
                if self._held in data and not self.has_caught.is_set():
                    self.has_caught.set()
                    self.lets_go.wait()
                other[source].sendall(data)


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not await condition():  # noqa: ASYNC110
            await asyncio.sleep(0.02)


@pytest.mark.parametrize("command", ["insert", "drop"])
async def test_a_late_write_neither_brings_back_a_deleted_email_nor_loses_another(up, command):
    name, mailbox = f"late_{command}", up.api(up.key).new_mailbox()
    doomed, kept = (mailbox.receive(letter(subject))["emailId"] for subject in ("doomed", "kept"))
    projection = Projection(
        name, 1, f"*.*.{up.org}.{mailbox.id}", partial(emails.apply, name=name), {name: []}
    )
    settings = up.settings | {"lease_seconds": 1}

    async with AsyncExitStack() as stack:
        way = stack.enter_context(SlowWay(up.settings["mongo_url"], f"\x02{command}\0".encode()))
        slow = await stack.enter_async_context(Runtime.connect(Settings(**settings | {"mongo_url": way.url})))
        quick = await stack.enter_async_context(Runtime.connect(Settings(**settings)))

        async def stamp():
            return (await quick.database["positions"].find_one(name) or {}).get("stamp")

        async def has_only_the_kept_one():
            position = await quick.database["positions"].find_one(name)
            is_current = position and position["sequence"] == await quick.log.head(projection.subjects)
            return is_current and await quick.database[name].distinct("_id") == [kept]

        await stack.enter_async_context(projecting(slow, projection))
        assert await asyncio.to_thread(way.has_caught.wait, PATIENCE)
        ok(mailbox.api.delete(f"/api/messages/{doomed}"))
        await quick.transient.put(f"lease.{name}", b"_INBOX.nobody 1")
        await stack.enter_async_context(projecting(quick, projection))
        await until(has_only_the_kept_one)
        before = await stamp()

        way.lets_go.set()

        async def is_set_back():
            return await stamp() != before

        await until(is_set_back)
        await until(has_only_the_kept_one)
