"""Logins and reads, on a replica set of two whose secondary has fallen behind."""

import json
import secrets
from contextlib import ExitStack, closing, suppress
from types import SimpleNamespace
from urllib.parse import quote

import pymongo
import pytest

from mailrig_cli.embedded.children import Child
from mailrig_runtime.database import Database, outages_as_unavailable
from mailrig_runtime.errors import SetupError, Unavailable
from tests.harness.cluster import reserved_port
from tests.harness.mail import letter
from tests.harness.peers import program
from tests.harness.processes import Up, command
from tests.harness.waiting import PATIENCE, until

PASSWORD = "a/b+c%2F@:?#hush"


def start_member(stack, folder, key_file):
    folder.mkdir()
    port = reserved_port(stack)
    arguments = [
        *(program("mongod"), "--bind_ip=127.0.0.1", f"--port={port}", "--nounixsocket", f"--dbpath={folder}"),
        *("--replSet=set", "--oplogSize=10", f"--keyFile={key_file}", "--wiredTigerCacheSizeGB=0.25"),
        "--wiredTigerEngineConfigString=log=(prealloc=false,file_max=8MB)",
        "--setParameter=enableTestCommands=1",
    ]
    (member := Child("mongod", arguments, {}, log=folder.with_suffix(".log"))).start()
    stack.callback(member.process.wait)
    stack.callback(member.process.kill)
    return f"127.0.0.1:{port}"


def direct(address):
    return pymongo.MongoClient(address, directConnection=True, serverSelectionTimeoutMS=PATIENCE * 1000)


def wait_until_it_is(state, client):
    def has_become():
        with suppress(pymongo.errors.AutoReconnect):
            reply = client.admin.command("hello")
            return reply.get(state) and reply.get("primary")

    until(has_become, state)


@pytest.fixture(scope="module")
def replica_set(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replica-set")
    (key_file := folder / "key").touch(0o600)
    key_file.write_text(secrets.token_hex(16))
    with ExitStack() as stack:
        primary, secondary = (start_member(stack, folder / name, key_file) for name in ("one", "two"))
        # The primary has the only vote, so it stays the primary however slow the machine is.
        members = [{"_id": 0, "host": primary}, {"_id": 1, "host": secondary, "priority": 0, "votes": 0}]
        quick = {"heartbeatIntervalMillis": 100, "electionTimeoutMillis": 1000}
        with direct(secondary) as client:
            # The set is refused unless every member is listening.
            client.admin.command("ping")
        with direct(primary) as client:
            client.admin.command("replSetInitiate", {"_id": "set", "members": members, "settings": quick})
            wait_until_it_is("isWritablePrimary", client)
            client.admin.command("createUser", "root", pwd="root", roles=["root"])
        with direct(f"mongodb://root:root@{primary}") as client:
            for user, role in (("app", "readWrite"), ("reader", "read")):
                client["mail"].command("createUser", user, pwd=PASSWORD, roles=[role], writeConcern={"w": 2})
        with direct(f"mongodb://root:root@{secondary}") as client:
            wait_until_it_is("secondary", client)
            # While it is locked it answers reads, and applies nothing new.
            client.admin.command("fsync", lock=True)

        def url(user="app", password=PASSWORD, hosts=f"{primary},{secondary}", options="replicaSet=set"):
            return (
                f"mongodb://{f'{user}:{quote(password, safe=str())}@' if user else ''}{hosts}/mail?{options}"
            )

        yield SimpleNamespace(url=url, secondary=secondary)


async def test_a_refused_login_ends_the_start_with_its_cure(replica_set):
    for wrong, cause, cure in (
        ({"password": "wrong hush"}, "refuses the login", "password in MAILRIG_MONGO_URL"),
        ({"user": "root", "password": "root"}, "refuses the login", "authSource=admin"),
        ({"user": None}, "does not let this login read and write", "readWrite"),
        ({"user": "reader"}, "does not let this login read and write", "readWrite"),
        ({"hosts": replica_set.secondary, "options": "directConnection=true"}, "a secondary", "directConn"),
    ):
        database = Database(replica_set.url(**wrong), PATIENCE)
        with closing(database), pytest.raises(SetupError, match=f"{cause}.*: .*{cure}") as raised:
            await database.check_login()
        assert "hush" not in str(raised.value)


async def test_a_login_that_is_refused_later_is_not_called_silence(replica_set):
    with (
        closing(Database(replica_set.url(password="wrong"), PATIENCE)) as database,
        pytest.raises(Unavailable, match="refuses the login"),
        outages_as_unavailable(),
    ):
        await database["emails"].find_one()


def test_mail_is_stored_on_a_hosted_server_that_refuses_small_pages(replica_set, start, tmp_path):
    url = replica_set.url("root", "root", options="replicaSet=set&authSource=admin")
    refusal = {"failCommands": ["create"], "errorCode": 8000}
    with pymongo.MongoClient(url) as client:
        client.admin.command("configureFailPoint", "failCommand", mode={"times": 1}, data=refusal)
        up = start(Up(tmp_path, mongo_url=url.replace("/mail?", "/hosted?")))

        email_id = up.new_org().new_mailbox().receive(letter())["emailId"]

        until(lambda: client["hosted"]["emails"].find_one(email_id), "the email's projection")
        created_with = client["hosted"].command("collStats", "emails")["wiredTiger"]["creationString"]
    assert "leaf_page_max=32KB" in created_with
    up.stop()


def test_mail_is_read_at_once_though_the_url_asks_for_secondaries(replica_set, start, tmp_path):
    def doctor(url):
        checks = json.loads(command("doctor", "--json", **up.settings | {"mongo_url": url}).stdout)["checks"]
        return {each["check"]: each for each in checks}

    url = replica_set.url(options="replicaSet=set&readPreference=secondaryPreferred&w=0")
    up = start(Up(tmp_path, mongo_url=url))

    mailbox = up.new_org().new_mailbox()
    email_id = mailbox.receive(letter())["emailId"]

    assert mailbox.api.raw(email_id) == letter()
    with direct(replica_set.url(hosts=replica_set.secondary, options="")) as client:
        assert client["mail"].list_collection_names() == []
    checks = doctor(url)
    assert (checks["MongoDB"]["status"], checks["MongoDB URL"]["status"]) == ("ok", "warning")
    assert "readPreference, w" in checks["MongoDB URL"]["detail"]
    refused = doctor(replica_set.url(user="reader"))["MongoDB"]
    assert (refused["status"], "readWrite" in refused["fix"]) == ("failed", True)
    up.stop()
