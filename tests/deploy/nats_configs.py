"""A NATS server on loopback, with a configuration that was written for a container."""

import json
import re
from contextlib import contextmanager

from mailrig_cli.embedded.binaries import NATS
from mailrig_cli.embedded.children import Child, stop_all
from tests.harness.waiting import until


def with_accounts(config, accounts):
    """`accounts` in place of the clients' `authorization`."""
    changed, count = re.subn(r"^authorization \{.*?^\}", lambda _: accounts, config, flags=re.M | re.S)
    assert count == 1
    return changed


@contextmanager
def nats_with(config, variables, folder):
    """Yields its address. It is one node, with no port but the clients'."""
    folder.mkdir()
    config = re.sub(r"^cluster \{.*?^\}|^http_port: \d+", "", config, flags=re.M | re.S)
    (folder / "nats.conf").write_text(config.replace("store_dir: /data", f'store_dir: "{folder}"'))
    command = [NATS.find(), f"--config={folder}/nats.conf", "--addr=127.0.0.1", "--port=-1"]
    server = Child("nats", [*command, f"--ports_file_dir={folder}"], variables, log=folder / "nats.log")
    server.start()

    def ports():
        assert server.process.poll() is None, server.output()
        return next((text for path in folder.glob("*.ports") if (text := path.read_text())), None)

    try:
        yield json.loads(until(ports, "NATS"))["nats"][0].removeprefix("nats://")
    finally:
        stop_all([server])
