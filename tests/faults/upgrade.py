"""The rolling upgrade from the released version, in the order that docs/operations.md gives."""

import time

from tests.faults.load import probe

_BEHIND_THE_GATEWAYS = ("ingest", "sender", "webhooks", "quota", "cleanup")


def roll(client):
    """After each step all must work, with both versions running. Yields each step and its recovery time."""
    site = client.site
    steps = {
        "upgrade one replica of each service but the gateway": (_BEHIND_THE_GATEWAYS, 0),
        "upgrade their other replicas": (_BEHIND_THE_GATEWAYS, 1),
        "upgrade one gateway": (["gateway"], 0),
        "upgrade the other gateway": (["gateway"], 1),
    }
    for name, (services, number) in steps.items():
        for replica in (site.replicas[service][number] for service in services):
            began = time.monotonic()
            assert replica.stop() == 0
            # The released version can log an error as it stops, which no later one can mend.
            replica.take_unexpected_errors()
            replica.release = None
            replica.start()
        yield name, site.spawn(probe(client)).result() - began
