"""One `mailrig up` serves most tests, each in an org of its own. Tests that break things start their own."""

import os
import socket
from contextlib import nullcontext

import pytest
from hypothesis import settings

from mailrig_cli.embedded.binaries import MONGO
from mailrig_contracts import ids

pytest.register_assert_rewrite("tests.harness")

from tests.harness.containers import IMAGES, container_urls  # noqa: E402
from tests.harness.dns import DnsServer  # noqa: E402
from tests.harness.minio import buckets  # noqa: E402
from tests.harness.peers import program, put_mongod_on_path  # noqa: E402
from tests.harness.processes import Run, Up  # noqa: E402
from tests.harness.servers import GivenServers  # noqa: E402
from tests.harness.sink import Sink  # noqa: E402
from tests.harness.subscriber import Subscriber  # noqa: E402
from tests.harness.waiting import PATIENCE  # noqa: E402

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    option = parser.getgroup("servers", "the servers under the shared instances").addoption
    option("--servers", choices=["embedded", "current", "urls", "containers"], default="embedded")
    option("--nats-url", action="append", help="A server or account for one instance; repeat it for each.")
    option("--mongo-url", help="Each instance makes a database of its own there.")
    option("--s3-url", help="As http://ACCESS_KEY:SECRET_KEY@host:port. Each instance makes a bucket there.")
    for server, image in IMAGES.items():
        option(f"--{server}-image", default=image, help="For --servers=containers. Default: %(default)s")


def given_urls(config):
    return [config.getoption(f"{server}_url") for server in ("nats", "mongo", "s3")]


def pytest_configure(config):
    # The README has its reader export a key, and a reader who comes from Mailpit may have its settings.
    for name in [name for name in os.environ if name.startswith(("MAILRIG_", "MP_", "MH_"))]:
        del os.environ[name]
    is_by_url = config.getoption("servers") == "urls"
    if any(bool(url) != is_by_url for url in given_urls(config)):
        raise pytest.UsageError("--servers=urls, --nats-url, --mongo-url and --s3-url go together.")


def pytest_collection_modifyitems(config, items):
    """On current servers, only the tests that use a shared instance have anything new to show."""
    if config.getoption("servers") == "current":
        others = {item for item in items if not {"rig", "outbound"} & set(item.fixturenames)}
        config.hook.pytest_deselected(items=list(others))
        items[:] = [item for item in items if item not in others]


@pytest.fixture(scope="session", autouse=True)
def mongod(pytestconfig, tmp_path_factory):
    """The one that every `mailrig up` of this run finds first."""
    path = program("mongod") if pytestconfig.getoption("servers") == "current" else MONGO.bundled()
    with pytest.MonkeyPatch.context() as monkeypatch:
        if path:
            put_mongod_on_path(path, tmp_path_factory.mktemp("bin"), monkeypatch)
        yield path


@pytest.fixture
def use_mongod(tmp_path_factory, monkeypatch):
    """Puts another first, for the rest of one test."""
    return lambda path: put_mongod_on_path(path, tmp_path_factory.mktemp("bin"), monkeypatch)


@pytest.fixture(scope="session")
def server_settings(pytestconfig, tmp_path_factory, mongod):
    """Gives the settings that put one more instance on the chosen servers. With none, `up` embeds its own."""
    match pytestconfig.getoption("servers"):
        case "embedded":
            yield dict
            return
        case "current":
            with buckets(tmp_path_factory.mktemp("minio")) as new_bucket:
                yield lambda: {"s3_url": new_bucket()}
            return
        case "urls":
            source = nullcontext(given_urls(pytestconfig))
        case "containers":
            source = container_urls({server: pytestconfig.getoption(f"{server}_image") for server in IMAGES})
    with source as urls, GivenServers(*urls) as servers:
        yield servers.for_instance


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
def processes(server_settings):
    """It asks for the servers so that they outlast every process."""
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
def rig(processes, tmp_path_factory, dns, server_settings):
    return processes.start(Up(tmp_path_factory.mktemp("rig"), dns_server=dns.address, **server_settings()))


@pytest.fixture(scope="session")
def open_rig(processes, tmp_path_factory, dns):
    """Its first org is shared by all the tests that use it."""
    settings = {"open": True, "open_hosts": "mailpit", "dns_server": dns.address}
    return processes.start(Up(tmp_path_factory.mktemp("open"), **settings))


@pytest.fixture(scope="session")
def embedded_rig(request, processes, tmp_path_factory):
    """For a test that looks at the embedded servers, whichever servers the run is on."""
    if request.config.getoption("servers") == "embedded":
        return request.getfixturevalue("rig")
    return processes.start(Up(tmp_path_factory.mktemp("embedded")))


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
def outbound(processes, tmp_path_factory, dns, relay, server_settings):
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
        **server_settings(),
    )
    return processes.start(up)


@pytest.fixture
def closed_port():
    """One that refuses connections, and that nothing else can take meanwhile."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield closed.getsockname()[1]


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


def forbidden_skips(config):
    """In CI every peer is installed, so a skipped test is a fault. Only those that need Docker may skip."""
    # Under xdist the controller has every worker's reports, and its exit status is the one that counts.
    if not os.environ.get("CI") or hasattr(config, "workerinput"):
        return []
    skipped = config.pluginmanager.get_plugin("terminalreporter").stats.get("skipped", [])
    reasons = {report.longrepr[2].removeprefix("Skipped: ") for report in skipped}
    return sorted(reason for reason in reasons if "Docker" not in reason)


def pytest_sessionfinish(session):
    if forbidden_skips(session.config):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_terminal_summary(terminalreporter, config):
    for reason in forbidden_skips(config):
        terminalreporter.line(f"In CI a test may not skip: {reason}", red=True)
