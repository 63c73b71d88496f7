"""NATS nodes, MongoDB and a blob store with no services of their own, for `Run` to start services on."""

import asyncio
import json
import socket
from contextlib import ExitStack, contextmanager, suppress
from types import SimpleNamespace

from mailrig_cli.embedded import binaries
from mailrig_cli.embedded.children import Child, stop_all
from mailrig_cli.embedded.data_dir import DataFolder
from mailrig_cli.embedded.seaweed import start_s3
from mailrig_cli.embedded.servers import Servers
from mailrig_contracts import ids
from mailrig_core.commands import Commands
from mailrig_runtime.blobs.bucket import Bucket
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.jetstream import log
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.settings import Settings
from tests.harness.servers import servers_beside
from tests.harness.waiting import PATIENCE


def reserved_port(stack, host="127.0.0.1"):
    """A port that stays ours while its server is down, as the socket is bound and does not listen."""
    reserved = stack.enter_context(socket.socket())
    reserved.bind((host, 0))
    reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    return reserved.getsockname()[1]


@contextmanager
def s3_server(path):
    """The URL of a bucket on a SeaweedFS, which comes with mailrig."""
    folder = DataFolder(path)
    with folder.claimed(), Servers(folder) as servers:
        url = start_s3(servers)
        asyncio.run(Bucket(url, PATIENCE).put("is-ready", b"yes"))
        yield url
        servers.children[0].process.kill()


def new_bucket(url):
    """Another on the same server."""
    return f"{url}-{ids.random_token(8)}"


@contextmanager
def servers_with_a_bucket(up, path):
    """Settings for services with a NATS and an S3 server of their own, and a database on `up`'s MongoDB."""
    with s3_server(path / "s3") as url:
        lender = SimpleNamespace(settings=up.settings | {"s3_url": url})
        with servers_beside(lender, path / "nats") as settings:
            yield settings


class Cluster:
    """`servers` are by name: `nats-1` and so on, `mongo` and `s3`. `nats` is added to each node's config."""

    def __init__(self, folder, nodes=3, nats=None, store="s3", **settings):
        self._folder, self._nodes, self._nats = DataFolder(folder), nodes, nats or {}
        self._store, self.servers = store, {}
        self.settings = {"secret_key": ids.random_token(32), **settings}

    def __enter__(self):
        with ExitStack() as stack:
            stack.enter_context(self._folder.claimed())
            self._embedded = stack.enter_context(Servers(self._folder))
            self.settings["mongo_url"] = self._start_database(stack)
            if self._store == "s3":
                self.settings["s3_url"] = self._start_bucket(stack)
            else:
                # A link, so that a fault can take the folder away from all services in one step.
                (link := self._folder.path / "shared").symlink_to(self._folder.subfolder("blobs"))
                self.settings["blob_dir"] = link
            names = [f"nats-{number + 1}" for number in range(self._nodes)]
            clients, routes = (
                {name: f"{self._place(name)[0]}:{reserved_port(stack)}" for name in names} for _ in range(2)
            )
            password, nodes = ids.random_token(20), []
            stack.callback(stop_all, nodes)
            for name in names:
                (node := self._node(name, clients[name], routes, password)).start()
                nodes.append(node)
            self.settings["nats_url"] = ",".join(f"nats://mailrig:{password}@{at}" for at in clients.values())
            self.servers |= {child.name: child for child in (*nodes, *self._embedded.children)}
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception):
        self._stack.close()

    def _start_database(self, stack):
        return self._embedded.start_mongo()

    def _start_bucket(self, stack):
        return start_s3(self._embedded)

    def _place(self, name):
        """A node's address, and what to put before its command."""
        return "127.0.0.1", ()

    def _node(self, name, listen, routes, password):
        config = {
            "server_name": name,
            "listen": listen,
            "authorization": {"user": "mailrig", "password": password},
            "jetstream": {"store_dir": str(self._folder.subfolder(name))},
            **self._nats,
        }
        if len(routes) > 1:
            urls = [f"nats://{route}" for route in routes.values()]
            config["cluster"] = {"name": "test", "listen": routes[name], "routes": urls}
        (path := self._folder.path / f"{name}.conf").write_text(json.dumps(config))
        command = [*self._place(name)[1], binaries.NATS.find(), "--config", str(path)]
        return Child(name, command, {}, log=self._folder.subfolder("logs") / f"{name}.log", stop_seconds=2)

    def kill(self, name):
        self.servers[name].process.kill()
        self.servers[name].process.wait()

    def with_commands(self, use, seconds=PATIENCE):
        async def run():
            async with asyncio.timeout(seconds), Runtime.connect(Settings(**self.settings)) as runtime:
                return await use(Commands(runtime))

        return asyncio.run(run())

    def new_key(self, units=1):
        """That of a new paid org."""

        async def create(commands):
            await commands.orgs.create(org := ids.new_org_id(), "test", "paid", units)
            return (await commands.keys.create(org, "test")).api_key

        return self.with_commands(create)

    def stream(self, name=log.STREAM):
        return self.with_commands(lambda commands: commands.runtime.bus.api(f"STREAM.INFO.{name}"))

    def is_whole(self):
        """Whether every node has a current copy of every stream."""

        async def look(commands):
            streams = (await commands.runtime.bus.api("STREAM.LIST"))["streams"]
            groups = [each["cluster"] for each in streams]
            return all(
                group.get("leader") and all(peer["current"] for peer in group["replicas"]) for group in groups
            )

        with suppress(TimeoutError, Unavailable):
            return self.with_commands(look, 5)
