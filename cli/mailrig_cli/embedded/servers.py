"""NATS and MongoDB, each reachable only from this machine and only with this run's secrets."""

import json
import os
import secrets
import shutil
import socket
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

from mailrig_cli.embedded import binaries
from mailrig_cli.embedded.binaries import Binary
from mailrig_cli.embedded.children import Child, Leftovers, stop_all
from mailrig_cli.embedded.data_dir import DataFolder
from mailrig_cli.embedded.mongo import Mongo

# SeaweedFS reads its own and AWS's variables, so the servers get only these of the user's.
_INHERITED = ("PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "TMPDIR", "TZ")
_ROOM_TO_RESTART = 256 * 1024 * 1024


class Servers:
    """Use it while the data folder is claimed."""

    def __init__(self, folder: DataFolder) -> None:
        self.children: list[Child] = []
        self.folder = folder
        self._binaries: dict[str, Binary] = {}
        self._reserved: list[socket.socket] = []
        self._mongo: Mongo | None = None
        self.leftovers = Leftovers()
        self.inherited = {key: os.environ[key] for key in _INHERITED if key in os.environ}

    def __enter__(self) -> Self:
        if earlier := self.folder.read("children.json", Leftovers):
            earlier.clear(self.folder)
        # A Unix socket's path has about 100 bytes at most, which the data folder's may exceed.
        short = tempfile.gettempdir() if len(tempfile.gettempdir()) < 60 else "/tmp"
        self.scratch = Path(tempfile.mkdtemp(prefix="mailrig-", dir=short))
        self.leftovers.paths.append(self.scratch)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._mongo:
            self._mongo.close()
        stop_all(self.children)
        for reserved in self._reserved:
            reserved.close()
        self.leftovers.clear(self.folder)

    def start(self, child: Child) -> None:
        """Starts or restarts any child, and notes it for the start that follows a `kill -9`."""
        child.start()
        with suppress(psutil.Error):
            pid = child.process.pid
            self.leftovers.processes[child.name] = (pid, psutil.Process(pid).create_time())
        self.folder.write("children.json", self.leftovers)

    def end_those_stuck_on_a_full_disk(self) -> None:
        """After a failed write NATS refuses all others until a restart, which helps once there is room."""
        with suppress(OSError):
            if shutil.disk_usage(self.folder.path).free > _ROOM_TO_RESTART:
                stop_all([child for child in self.children if child.has_met_a_full_disk()])

    def check_started(self) -> bool:
        """Raises if a server has exited for good. False while MongoDB's start needs more calls."""
        has_mongo = not self._mongo or self._mongo.has_started()
        for child in self.children:
            if (has_mongo or child.name != "mongo") and (status := child.process.poll()) is not None:
                assert child.log
                raise self._binaries[child.name].explain_exit(status, child.log)
        return has_mongo

    def start_nats(self, fsync: bool, wait: bool = False) -> str:
        port, token = self.reserve_port(), secrets.token_hex(16)
        store = {"store_dir": str(self.folder.subfolder("nats"))}
        config = {
            "listen": f"127.0.0.1:{port}",
            "authorization": {"token": token},
            "jetstream": store | ({"sync_interval": "always"} if fsync else {}),
        }
        # A file, because anyone can read a command line.
        (self.scratch / "nats.conf").write_text(json.dumps(config, ensure_ascii=False), encoding="utf-8")
        # One thread is plenty for two processes, and spares each request the wake-ups between threads.
        # Collecting garbage twice as often as usual saves a fifth of its memory, and costs little.
        tuning = {"GOMAXPROCS": "1", "GOGC": "50"}
        self.launch("nats", binaries.NATS, ["--config", str(self.scratch / "nats.conf")], tuning)
        while wait and not _accepts(port):
            self.check_started()
            time.sleep(0.02)
        return f"nats://{token}@127.0.0.1:{port}"

    def start_mongo(self, wait: bool = True) -> str:
        """Without `wait`, call `check_started` until it returns True."""
        self._mongo = Mongo(self)
        while not self.check_started() and wait:
            time.sleep(0.02)
        return self._mongo.url

    def launch(
        self,
        name: str,
        binary: Binary,
        arguments: list[str],
        environment: dict[str, str] | None = None,
        path: str | None = None,
        data: Path | None = None,
    ) -> Child:
        """`path` and `data` are for another program than the usual, and a folder below the usual."""

        def make_folders() -> None:
            self.folder.subfolder("logs")
            usual = self.folder.subfolder(name)
            (data or usual).mkdir(mode=0o700, exist_ok=True)

        child = Child(
            name,
            [path or binary.find(), *arguments],
            self.inherited | (environment or {}),
            log=self.folder.subfolder("logs") / f"{name}.log",
            stop_seconds=4,
            before_start=make_folders,
        )
        self.start(child)
        self.children.append(child)
        self._binaries[name] = binary
        return child

    def reserve_port(self, wanted: int = 0) -> int:
        """On Linux a bound socket that does not listen keeps the port ours, through restarts too."""
        reserved = socket.socket()
        self._reserved.append(reserved)
        reserved.bind(("127.0.0.1", wanted))
        # Set after binding, so that the server can share the port and another reservation cannot.
        reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        port: int = reserved.getsockname()[1]
        if sys.platform != "linux":
            reserved.close()
        return port


def _accepts(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
