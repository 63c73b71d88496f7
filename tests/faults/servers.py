"""Three NATS nodes on hosts of their own, a MongoDB replica set of three, and MinIO or a folder."""

import re
from contextlib import suppress
from datetime import datetime

import pymongo

from mailrig_cli.embedded.children import Child, stop_all
from tests.faults.network import HUB
from tests.harness import minio
from tests.harness.cluster import Cluster, reserved_port
from tests.harness.peers import program
from tests.harness.waiting import PATIENCE, until

_ELECTED = re.compile(rb"^\[\d+\] (\S+ \S+) \[INF\] JetStream cluster new \w+ leader", re.M)


class SpreadCluster(Cluster):
    def __init__(self, folder, network, **options):
        super().__init__(folder, **options)
        self.hosts = {f"nats-{number}": network.new_host() for number in (1, 2, 3)}
        self._members = {}

    def _place(self, name):
        return self.hosts[name].address, self.hosts[name].enter

    def _start_bucket(self, stack):
        server, url = minio.start(stack, self._folder.subfolder("s3"), host=HUB.address)
        self.servers["s3"] = server
        return f"{url}/mail"

    def _start_database(self, stack):
        for name in ("mongo-1", "mongo-2", "mongo-3"):
            port = reserved_port(stack, HUB.address)
            command = [program("mongod"), f"--bind_ip={HUB.address}", f"--port={port}", "--nounixsocket"]
            command += [f"--dbpath={self._folder.subfolder(name)}", "--replSet=set", "--oplogSize=1000"]
            log = self._folder.subfolder("logs") / f"{name}.log"
            self.servers[name] = Child(name, [*command, "--wiredTigerCacheSizeGB=1"], {}, log, stop_seconds=0)
            self.servers[name].start()
            stack.callback(stop_all, [self.servers[name]])
            self._members[f"{HUB.address}:{port}"] = name
        for member in self._members:
            self._ask(member, "ping")
        members = [{"_id": number, "host": host} for number, host in enumerate(self._members)]
        self._ask(members[0]["host"], "replSetInitiate", {"_id": "set", "members": members})
        self._ask(members[0]["host"], "replSetStepUp", may_fail=True)
        return f"mongodb://{','.join(self._members)}/mailrig?replicaSet=set"

    def _ask(self, member, *command, seconds=PATIENCE, may_fail=False):
        with (
            suppress(*[pymongo.errors.PyMongoError] * may_fail),
            pymongo.MongoClient(member, directConnection=True, timeoutMS=seconds * 1000) as client,
        ):
            return client.admin.command(*command)
        return {}

    def _roles(self):
        return {name: self._ask(at, "hello", seconds=1, may_fail=True) for at, name in self._members.items()}

    def primary(self):
        return until(lambda: [name for name, role in self._roles().items() if role.get("isWritablePrimary")])[
            0
        ]

    def is_whole(self):
        roles = self._roles().values()
        return (
            all(role.get("isWritablePrimary") or role.get("secondary") for role in roles)
            and super().is_whole()
        )

    def last_election(self):
        """When NATS last chose a leader for a stream, a consumer or the cluster, by its logs."""
        stamps = [
            stamp for name in self.hosts for stamp in _ELECTED.findall(self.servers[name].log.read_bytes())
        ]
        return datetime.strptime(max(stamps).decode(), "%Y/%m/%d %H:%M:%S.%f").astimezone().timestamp()
