from types import SimpleNamespace

import pytest

from mailrig_cli.commands.serve import Service
from tests.harness.cluster import servers_with_a_bucket
from tests.harness.fleet import side_by_side
from tests.harness.processes import Run


@pytest.fixture(scope="session")
def services(processes, rig, relay, dns, tmp_path_factory):
    """The six services, each with a process, and so with metrics and a log, of its own."""
    with servers_with_a_bucket(rig, tmp_path_factory.mktemp("monitored")) as urls:
        settings = urls | {
            "secret_key": "the secret key of the monitored instance",
            "dns_server": dns.address,
            "relay_url": f"smtp://mailrig:p%40ss%20word@127.0.0.1:{relay.port}",
            "send_retries": "0.1",
            "webhook_allow_private": True,
            "webhook_retries": "0.1",
            "trial_daily_sends": 1,
            "max_http_requests": 4,
            "imap_port": 0,
            "log_level": "debug",
        }
        runs = {service.value: Run(SimpleNamespace(settings=settings), service) for service in Service}
        with side_by_side(processes, runs):
            yield runs


@pytest.fixture
def api(services):
    with services["gateway"].new_org() as api:
        yield api
