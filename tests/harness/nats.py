"""A NATS server with a configuration of the test's own."""

import json
import socket
from contextlib import ExitStack

from mailrig_cli.embedded import binaries
from mailrig_cli.embedded.children import Child, stop_all
from tests.harness.cluster import reserved_port
from tests.harness.waiting import until


class Nats(ExitStack):
    def __init__(self, folder, program=None, before=()):
        super().__init__()
        (store := folder / "store").mkdir(parents=True)
        self.store = store
        self.port, self._folder = reserved_port(self), folder
        command = [*before, str(program or binaries.NATS.find()), "--config", str(folder / "nats.conf")]
        self._server, self._running = Child("nats", command, {}, log=folder / "nats.log", stop_seconds=2), []
        self.callback(stop_all, self._running)

    @property
    def pid(self):
        return self._server.process.pid

    def url(self, login=""):
        return f"nats://{login and f'{login}@'}127.0.0.1:{self.port}"

    def start(self, limit=None, **config):
        """Or restarts it. `limit` is its `max_file_store`."""
        stop_all(self._running)
        store = {"store_dir": str(self.store)} | ({"max_file_store": limit} if limit else {})
        config = {"listen": f"127.0.0.1:{self.port}", "jetstream": store} | config
        (self._folder / "nats.conf").write_text(json.dumps(config))
        self._server.start()
        self._running[:] = [self._server]
        until(self._accepts, "NATS")
        return self

    def _accepts(self):
        assert self._server.process.poll() is None, self._server.output()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
