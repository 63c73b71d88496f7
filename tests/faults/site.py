"""Two replicas of each service on a three-node cluster, with a relay and a subscriber."""

import asyncio
import random
import shutil
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from aiohttp import web
from aiosmtpd.smtp import SMTP

from mailrig_cli.commands.serve import Service
from tests.compatibility.released import Release
from tests.faults.network import HUB, Network
from tests.faults.servers import SpreadCluster
from tests.harness.api import ok
from tests.harness.cluster import reserved_port
from tests.harness.processes import Run

SERVER_TIMEOUT = 5
SMALL_QUOTA = 40
_RELEASE_RESTARTS = 5
_EVERY_TWO_SECONDS = ",".join(["2"] * 100)


class Outsider:
    """A server that mailrig calls, and that can be stopped and started on the same port."""

    def __init__(self, loop, port):
        self.port, self._loop, self._protocols = port, loop, []

    def start(self):
        async def listen():
            make = self._factory()

            def noted():
                self._protocols.append(protocol := make())
                return protocol

            return await self._loop.create_server(noted, HUB.address, self.port)

        self._server = asyncio.run_coroutine_threadsafe(listen(), self._loop).result()

    def stop(self):
        async def cut():
            self._server.close()
            for protocol in self._protocols:
                if protocol.transport:
                    protocol.transport.abort()
            self._protocols.clear()

        asyncio.run_coroutine_threadsafe(cut(), self._loop).result()


class Relay(Outsider):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.taken = Counter()

    def _factory(self):
        return lambda: SMTP(self, hostname="relay.test", loop=self._loop)

    async def handle_DATA(self, server, session, envelope):
        self.taken.update(envelope.rcpt_tos)
        return "250 OK"


class Subscriber(Outsider):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.posts = Counter()
        """By event and email."""

    def _factory(self):
        return web.Server(self._take, access_log=None)

    async def _take(self, request):
        body = await request.json()
        self.posts[body["event"], body["data"]["emailId"]] += 1
        return web.Response()


class Replica(Run):
    """A service on a host of its own. While it has a `release`, it runs that version."""

    # An upgraded gateway first rebuilds the projection, under load.
    seconds_to_ready = 300

    def __init__(self, cluster, service, host, release):
        super().__init__(cluster, service, host=host.address)
        self.host, self.release = host, release

    @property
    def before_command(self):
        return (*self.host.enter, *(("env", f"PYTHONPATH={self.release.path}") if self.release else ()))

    def start(self):
        """The released version can exit if it starts during an election, so it gets more tries."""
        for _ in range(_RELEASE_RESTARTS if self.release else 0):
            try:
                return super().start()
            except AssertionError:
                if self.process.poll() is None:
                    raise
                self.take_unexpected_errors()
        return super().start()


class Site:
    def __init__(self, folder, store, begins_released):
        self._folder, self._store, self._begins_released = folder, store, begins_released

    def __enter__(self):
        with ExitStack() as stack:
            self.out_of_reach = set()
            self.network = stack.enter_context(Network())
            (source := self._folder / "release").mkdir()
            release = Release(source) if self._begins_released else None
            self.loop = asyncio.new_event_loop()
            threading.Thread(target=self.loop.run_forever, daemon=True).start()
            self.relay = Relay(self.loop, reserved_port(stack, HUB.address))
            self.subscriber = Subscriber(self.loop, reserved_port(stack, HUB.address))
            self.relay.start()
            self.subscriber.start()
            cluster = SpreadCluster(
                self._folder / "servers",
                self.network,
                store=self._store,
                relay_url=f"smtp://{HUB.address}:{self.relay.port}",
                send_retries=_EVERY_TWO_SECONDS,
                webhook_retries=_EVERY_TWO_SECONDS,
                webhook_allow_private=True,
                paid_daily_sends=SMALL_QUOTA,
                server_timeout=SERVER_TIMEOUT,
                log_level="info",
            )
            self.cluster = stack.enter_context(cluster)
            self.replicas = {
                service.value: [Replica(cluster, service, self.network.new_host(), release) for _ in "ab"]
                for service in Service
            }
            stack.callback(self._end)
            # All at once, and while the cluster is still electing its leaders.
            with ThreadPoolExecutor(len(self.processes)) as threads:
                list(threads.map(Replica.start, self.processes))
            self.key, self.small_key = cluster.new_key(units=10_000), cluster.new_key()
            with self.replicas["gateway"][0].api(self.key) as api:
                self.mailboxes = [api.new_mailbox().id for _ in range(8)]
                ok(
                    api.post("/api/callbacks", json={"url": f"http://{HUB.address}:{self.subscriber.port}/"}),
                    201,
                )
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception):
        self._stack.close()

    def _end(self):
        for each in self.processes:
            if each.process:
                each.kill()

    @property
    def processes(self):
        return [each for pair in self.replicas.values() for each in pair]

    def keep_logs(self, folder):
        shutil.copytree(self._folder / "servers" / "logs", folder, dirs_exist_ok=True)
        for service, pair in self.replicas.items():
            for number, each in enumerate(pair, 1):
                (folder / f"{service}-{number}.log").write_text(each.output())

    @property
    def is_upgraded(self):
        return not any(each.release for each in self.processes)

    def any_of(self, service):
        """As a load balancer without health checks would choose."""
        return random.choice([each for each in self.replicas[service] if each not in self.out_of_reach])

    def spawn(self, work):
        return asyncio.run_coroutine_threadsafe(work, self.loop)
