"""Hosts in network namespaces. Their bridge is in one too, so the machine's own network is untouched."""

import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from tests.harness.peers import program
from tests.harness.waiting import until

_MARK = "FAULTS_IN_A_NAMESPACE"
# Frames for this go to nobody, and no sender is told.
_NOBODY = "02:00:00:00:00:00"


class Host(NamedTuple):
    address: str
    link: str
    enter: tuple = ()
    """Put before a command, this runs it on the host."""

    def ip(self, *lines):
        command = [*self.enter, program("ip"), "-batch", "-"]
        subprocess.run(command, input="\n".join(lines), text=True, check=True)


HUB = Host("10.77.0.1", "bridge")
"""Where this process is, with all servers but NATS."""


def move_to_own_namespace():
    """Starts this program again, in one that has no way out."""
    if _MARK not in os.environ:
        as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
        command = ["unshare", *as_root, "--net", sys.executable, *sys.orig_argv[1:]]
        # A proxy is out of reach from there.
        kept = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
        os.execvpe("unshare", command, kept | {_MARK: "1"})


class Network(ExitStack):
    def __init__(self):
        super().__init__()
        assert _MARK in os.environ
        self.hosts = [HUB]
        HUB.ip(
            "link set lo up",
            f"link add name {HUB.link} address 02:00:00:00:00:01 type bridge",
            f"address add {HUB.address}/24 dev {HUB.link}",
            f"link set dev {HUB.link} up",
        )

    def new_host(self):
        # It keeps the namespace, and ends when this process does.
        keeper = self.enter_context(subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE))
        own, theirs = Path("/proc/self/ns/net"), Path(f"/proc/{keeper.pid}/ns/net")
        until(lambda: theirs.readlink() != own.readlink(), "a namespace")
        number = len(self.hosts) + 1
        host = Host(f"10.77.0.{number}", "eth0", ("nsenter", f"--net={theirs}"))
        HUB.ip(
            f"link add name port{number} type veth peer name {host.link} netns {keeper.pid}",
            f"link set dev port{number} master {HUB.link} up",
        )
        host.ip(
            "link set lo up", f"address add {host.address}/24 dev {host.link}", f"link set {host.link} up"
        )
        self.hosts.append(host)
        return host

    @contextmanager
    def cut(self, host, others=None):
        """Packets between the host and the others, or all, are lost in silence."""
        others = [each for each in others or self.hosts if each != host]
        ways = [(host, others), *((other, [host]) for other in others)]
        for source, targets in ways:
            source.ip(
                *(f"neigh replace {each.address} lladdr {_NOBODY} dev {source.link}" for each in targets)
            )
        try:
            yield
        finally:
            for source, targets in ways:
                source.ip(*(f"neigh delete {each.address} dev {source.link}" for each in targets))
