"""The test suite's own options: which servers it runs on, and which tests may skip in CI."""

import os
import re
import subprocess
import sys
from urllib.parse import urlsplit

import pymongo
import pytest

from tests.harness.cluster import s3_server
from tests.harness.mail import ROOT, letter
from tests.harness.servers import GivenServers, empty_nats, s3_client, with_database

A_TEST_ON_GIVEN_SERVERS = """
from tests.harness.mail import letter

def test_it(rig, mailbox):
    assert rig.children().keys() == {"gateway", "ingest"}
    large = letter(text="line of text\\n" * 50_000)
    assert mailbox.api.raw(mailbox.receive(large)["emailId"]) == large
"""
TWO_SKIPS = """
import pytest

@pytest.mark.parametrize("reason", ["it needs Docker", "postfix is not installed"])
def test_it(reason):
    pytest.skip(reason)
"""


@pytest.fixture(scope="module")
def s3_url(tmp_path_factory):
    with s3_server(tmp_path_factory.mktemp("s3")) as url:
        yield url


def run_pytest(folder, source, *options, **variables):
    (folder / "test_it.py").write_text(source)
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "tests.conftest", "--color=no", *options],
        env=inherited | {"PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"} | variables,
        cwd=folder,
        capture_output=True,
        text=True,
    )


def test_tests_run_on_servers_given_by_url_and_leave_them_as_they_were(embedded_rig, s3_url, tmp_path):
    mongo_url = embedded_rig.settings["mongo_url"]

    def stored():
        with pymongo.MongoClient(mongo_url) as mongo:
            return mongo.list_database_names(), [each.name for each in s3_client(s3_url).list_buckets()]

    mailbox = embedded_rig.new_org().new_mailbox()
    mailbox.receive(letter("not the tests' own"))
    before = stored()
    with empty_nats(tmp_path / "nats") as nats_url:
        in_use = embedded_rig.settings["nats_url"]
        urls = [
            f"--nats-url={in_use}",
            f"--nats-url={nats_url}",
            f"--mongo-url={mongo_url}",
            f"--s3-url={s3_url}",
        ]

        done = run_pytest(tmp_path, A_TEST_ON_GIVEN_SERVERS, "--servers=urls", *urls)

        assert done.returncode == 0, done.stdout + done.stderr
        with GivenServers([nats_url], mongo_url, s3_url) as servers:
            assert servers.for_instance()["nats_url"] == nats_url
    assert stored() == before
    assert mailbox.subjects() == ["not the tests' own"]


def test_no_two_instances_share_a_nats_a_database_or_a_bucket(rig, s3_url, tmp_path):
    with empty_nats(tmp_path / "a") as one, empty_nats(tmp_path / "b") as other:
        urls = [one, other], rig.settings["mongo_url"], s3_url
        with GivenServers(*urls) as worker, GivenServers(*urls) as other_worker:
            first, second = worker.for_instance(), other_worker.for_instance()

            assert all(first[name] != second[name] for name in ("nats_url", "mongo_url", "s3_url"))
            with pytest.raises(pytest.fail.Exception, match="one more --nats-url"):
                worker.for_instance()


@pytest.mark.parametrize(
    ("given", "query"),
    [
        ("mongodb://db.test", ""),
        ("mongodb://me:secret@db.test", "authSource=admin"),
        ("mongodb://me:secret@db.test/users?tls=true", "tls=true&authSource=users"),
        ("mongodb://me:secret@db.test/users?authSource=other", "authSource=other"),
    ],
)
def test_a_new_database_leaves_the_user_where_it_was(given, query):
    assert urlsplit(with_database(given, "new"))[2:4] == ("/new", query)


def test_tests_run_on_containers(request):
    if request.config.getoption("servers") != "containers":
        pytest.skip("it needs Docker: pass --servers=containers")
    rig, mailbox = request.getfixturevalue("rig"), request.getfixturevalue("mailbox")
    large = letter(text="line of text\n" * 50_000)

    assert rig.children().keys() == {"gateway", "ingest"}
    assert mailbox.api.raw(mailbox.receive(large)["emailId"]) == large


def test_in_ci_only_a_test_that_needs_docker_may_skip_in_a_worker(tmp_path):
    done = run_pytest(tmp_path, TWO_SKIPS, "-p", "xdist.plugin", "--numprocesses=1", CI="true")

    assert (done.returncode, "2 skipped" in done.stdout) == (1, True), done.stdout + done.stderr
    assert re.findall("may not skip: (.*)", done.stdout) == ["postfix is not installed"]


def test_the_developers_own_settings_reach_no_test(tmp_path):
    source = "import os\ndef test_it(): assert not {'MAILRIG_API_KEY', 'MP_MAX_MESSAGES'} & set(os.environ)"

    run = run_pytest(tmp_path, source, MAILRIG_API_KEY="mrig_mine", MP_MAX_MESSAGES="5")

    assert "1 passed" in run.stdout
