"""A service whose login is refused ends, and one whose server is away does not."""

import pytest

from tests.harness.cluster import Cluster
from tests.harness.processes import FREE_PORTS, Run, command
from tests.harness.waiting import PATIENCE


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster"), nodes=1) as cluster:
        yield cluster


def with_wrong_keys(url):
    return f"{url.partition('//')[0]}//nobody:hush@{url.partition('//')[2].rpartition('@')[2]}"


@pytest.mark.parametrize(("service", "setting"), [("ingest", "s3_url"), ("gateway", "mongo_url")])
def test_a_refused_login_ends_the_start(cluster, service, setting):
    wrong = {setting: with_wrong_keys(cluster.settings[setting])}

    done = command("run", service, *FREE_PORTS, **cluster.settings | wrong)

    assert (done.returncode, f"in MAILRIG_{setting.upper()}" in done.stderr) == (1, True), done.stderr
    assert "hush" not in done.stderr
    assert "Traceback" not in done.stderr


def test_a_service_starts_without_s3_and_ends_when_it_comes_and_refuses(cluster, start):
    (s3 := cluster.servers["s3"]).process.kill()
    s3.process.wait()
    ingest = start(Run(cluster, "ingest", s3_url=with_wrong_keys(cluster.settings["s3_url"])))
    with ingest.smtp() as client:
        assert client.noop()[0] == 250

    s3.start()

    assert ingest.process.wait(PATIENCE) == 1
    assert "in MAILRIG_S3_URL" in ingest.output()
