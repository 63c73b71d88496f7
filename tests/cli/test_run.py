"""Each service alone in a process, meeting the others only on the bus."""

import pytest

from mailrig_cli.commands.serve import Service
from tests.harness.api import Mailbox
from tests.harness.mail import letter
from tests.harness.processes import Run, Up


@pytest.fixture
def servers(start, tmp_path):
    """An `up` whose own services are frozen."""
    up = start(Up(tmp_path, lease_seconds=1))
    workers = [up.children()[name] for name in ("gateway", "ingest")]
    for worker in workers:
        worker.suspend()
    yield up
    for worker in workers:
        worker.resume()


def test_services_that_run_alone_make_up_the_whole(start, servers):
    alone = {service: start(Run(servers, service)) for service in Service}
    api = alone["gateway"].api(servers.key)
    mailbox = Mailbox(api, servers.catch_all)

    alone["ingest"].deliver([mailbox.address()], letter("over SMTP"))
    api.send_email(mailbox.address(), subject="over the API")

    assert mailbox.subjects(wait=60, min=2) == ["over the API", "over SMTP"]

    assert api.raw(mailbox.messages()[1]["emailId"]) == letter("over SMTP")
    assert [process.stop() for process in alone.values()] == [0] * len(alone)
