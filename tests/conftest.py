"""One `mailrig up` serves most tests, each in an org of its own. Tests that break things start their own."""

import os

import pytest
from hypothesis import settings

from mailrig_contracts import ids

pytest.register_assert_rewrite("tests.harness")

from tests.harness.dns import DnsServer  # noqa: E402
from tests.harness.processes import Run, Up  # noqa: E402
from tests.harness.sink import Sink  # noqa: E402
from tests.harness.subscriber import Subscriber  # noqa: E402
from tests.harness.waiting import PATIENCE  # noqa: E402

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


class Processes:
    def __init__(self):
        self.started = []

    def start(self, process):
        self.started.append(process)
        return process.start()

    def owner(self):
        """Yields a `start`, and then stops what it started. Nobody waits for that until the run ends."""
        own = []
        yield lambda process: (own.append(process), self.start(process))[1]
        for each in reversed(own):
            if isinstance(each, Run):
                each.stop()
            else:
                each.process.terminate()


@pytest.fixture(scope="session")
def processes():
    processes = Processes()
    yield processes
    for each in processes.started:
        each.process.terminate()
    for each in processes.started:
        each.process.wait(PATIENCE)
    assert not [error for each in processes.started for error in each.take_unexpected_errors()]


@pytest.fixture(autouse=True)
def no_unhandled_errors(processes):
    yield
    assert not [error for each in processes.started for error in each.take_unexpected_errors()]


@pytest.fixture
def start(processes):
    """Starts a process that lasts for one test."""
    yield from processes.owner()


@pytest.fixture(scope="module")
def start_for_module(processes):
    yield from processes.owner()


@pytest.fixture(scope="session")
def dns():
    with DnsServer() as server:
        yield server


@pytest.fixture(scope="session")
def rig(processes, tmp_path_factory, dns):
    return processes.start(Up(tmp_path_factory.mktemp("rig"), dns_server=dns.address))


@pytest.fixture(scope="session")
def replica(processes, rig):
    """A second gateway and ingest on the same servers, with no catch-all and with small limits."""
    limits = {"max_message_bytes": 100_000, "max_recipients": 5, "max_keys": 3, "max_wait_seconds": 100}
    return processes.start(Run(rig, "gateway", "ingest", **limits))


@pytest.fixture(scope="session")
def relay():
    with Sink(password="p@ss word") as sink:
        yield sink


@pytest.fixture(scope="session")
def outbound(processes, tmp_path_factory, dns, relay):
    """An instance whose mail leaves, through `relay`, and whose webhooks may come to this machine."""
    up = Up(
        tmp_path_factory.mktemp("outbound"),
        dns_server=dns.address,
        relay_url=f"smtp://mailrig:p%40ss%20word@127.0.0.1:{relay.port}",
        send_retries="0.1,0.1",
        webhook_allow_private=True,
        webhook_retries="0.1,0.1",
        trap_addresses="trap@example.com, @trap.example",
        livequery_seconds=1,
    )
    return processes.start(up)


@pytest.fixture
def subscriber():
    with Subscriber() as subscriber:
        yield subscriber


@pytest.fixture
def someone():
    """Makes outside addresses that no other test uses."""
    return lambda domain="example.com": f"{ids.random_token(10)}@{domain}"


@pytest.fixture
def api(rig):
    with rig.new_org() as api:
        yield api


@pytest.fixture
def mailbox(api):
    return api.new_mailbox()


def pytest_sessionfinish(session):
    """In CI every peer is installed, so a skipped test is a fault. Only those that need Docker may skip."""
    skipped = session.config.pluginmanager.get_plugin("terminalreporter").stats.get("skipped", [])
    if os.environ.get("CI") and any("Docker" not in report.longrepr[2] for report in skipped):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
