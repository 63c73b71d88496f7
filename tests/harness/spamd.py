"""A SpamAssassin daemon of the tests' own: on loopback, with local rules only."""

import os
import socket
import subprocess
from contextlib import contextmanager

from tests.harness.peers import program
from tests.harness.postfix import free_port
from tests.harness.waiting import until


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def spamd():
    """Yields its URL."""
    port = free_port()
    arguments = [
        "--local",
        "--nouser-config",
        f"--listen=127.0.0.1:{port}",
        "--max-children=1",
        "--syslog=stderr",
    ]
    arguments += ["--username=nobody"] if os.geteuid() == 0 else []
    process = subprocess.Popen([program("spamd"), *arguments], stderr=subprocess.DEVNULL)
    try:
        until(lambda: process.poll() is not None or is_listening(port), "spamd")
        assert process.poll() is None
        yield f"tcp://127.0.0.1:{port}"
    finally:
        process.terminate()
        process.wait()
