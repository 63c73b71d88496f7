"""Which mongod runs, and what becomes of the database when that changes."""

import json
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pymongo
import pytest

from mailrig_cli.embedded import mongo
from mailrig_cli.embedded.binaries import MONGO
from mailrig_cli.embedded.data_dir import DataFolder
from mailrig_cli.embedded.servers import Servers
from tests.harness.mail import letter
from tests.harness.peers import program
from tests.harness.processes import Up, command
from tests.harness.waiting import until

pytestmark = pytest.mark.skipif(not MONGO.bundled(), reason="no wheel has a mongod for this machine")

CLAIMS_8 = '#!/bin/sh\n[ "$1" = --version ] && echo "db version v8.0.1" && exit\n'
LISTENS = """
import socket, sys
server = socket.create_server(sys.argv[2].partition("=")[2], family=socket.AF_UNIX)
while True:
    server.accept()[0].send(b"HTTP/1.1 400 Bad Request")
"""
BROKEN = {
    "needs libssl.so.9": "#!/bin/sh\necho 'error while loading shared libraries: libssl.so.9: no'; exit 127",
    "needs a processor with AVX": "#!/bin/sh\nkill -ILL $$",
    "is too old (version 4.2)": "#!/bin/sh\necho db version v4.2.24",
    "does not say that it is MongoDB": "#!/bin/sh\necho hello",
    "cannot be run (exec format error)": "\0\0\0\0",
    "does not answer,": "#!/bin/sh\nsleep 600",
    "stopped with status 14": CLAIMS_8 + 'touch "${1#*=}/WiredTiger"; exit 14',
    "does not answer (see": CLAIMS_8 + f"{sys.executable} -c '{LISTENS}' \"$@\"",
}


@contextmanager
def database(path):
    folder = DataFolder(path)
    with folder.claimed(), Servers(folder) as servers, pymongo.MongoClient(servers.start_mongo()) as client:
        yield client.get_default_database()


def script(path, text):
    path.write_text(text)
    path.chmod(0o700)
    return path


def megabytes(folder):
    return sum(each.stat().st_size for each in folder.rglob("*")) / 1e6


@pytest.fixture(scope="module")
def used_folder(tmp_path_factory):
    with database(path := tmp_path_factory.mktemp("used")) as db:
        db.marks.insert_one({"_id": "kept"})
    return path


@pytest.mark.parametrize("reason", BROKEN)
def test_one_that_cannot_start_is_passed_over_and_costs_no_rebuild(
    reason, used_folder, tmp_path, use_mongod, monkeypatch, capfd
):
    if "answer" in reason:
        monkeypatch.setattr(mongo, "SILENCE_SECONDS", 1)
    use_mongod(script(tmp_path / "broken", BROKEN[reason]))

    with database(used_folder) as db:
        assert db.marks.find_one() == {"_id": "kept"}

    (said,) = capfd.readouterr().err.splitlines()
    assert f"mongod {reason}" in said
    assert "the bundled MongoDB is used" in said
    assert not (used_folder / "mongo" / "8.0").exists()
    commands = [" ".join(each.info["cmdline"] or ()) for each in psutil.process_iter(["cmdline"])]
    assert not [each for each in commands if f"--dbpath={used_folder}" in each]


def test_mail_outlives_a_change_of_version_either_way(start, tmp_path, use_mongod):
    current, data = program("mongod"), tmp_path / "data"
    up = start(Up(data))
    first = up.caught().receive(letter("on the bundled one"))["emailId"]
    assert megabytes(data) < 20
    up.stop()

    use_mongod(current)
    second = up.start().caught().receive(letter("on the current one"))["emailId"]
    assert up.children()["mongo"].exe() != MONGO.bundled()
    assert not (data / "mongo" / "WiredTiger").exists()
    up.stop()
    done = command("doctor", "--json", f"--data-dir={data}", http_port=0, smtp_port=0)
    checks = {each["check"]: each for each in json.loads(done.stdout)["checks"]}
    assert (checks["mongod"]["status"], checks["MongoDB"]["detail"]) == ("ok", "follows the log")

    use_mongod(script(tmp_path / "broken", CLAIMS_8 + "exit 1"))
    listed = up.start().caught().query().json()["messages"]
    assert {each["emailId"] for each in listed} == {first, second}
    assert up.output().count("rebuilt from the log") == 2
    assert len(list((data / "mongo").glob("**/WiredTiger"))) == 1


def test_a_folder_of_format_1_keeps_its_data_and_loses_its_large_journal(tmp_path):
    (data := tmp_path / "mongo").mkdir()
    arguments = [
        f"--dbpath={data}",
        f"--bind_ip={tmp_path}/a.sock",
        "--nounixsocket",
        f"--logpath={tmp_path}/log",
    ]
    with subprocess.Popen([MONGO.bundled(), *arguments]) as released:
        try:
            with pymongo.MongoClient(f"mongodb://{str(tmp_path).replace('/', '%2F')}%2Fa.sock") as client:
                client.mailrig.marks.insert_one({"_id": "kept"})
            until(lambda: megabytes(data) > 200, "the journal")
        finally:
            released.terminate()

    with database(tmp_path) as db:
        assert db.marks.find_one() == {"_id": "kept"}

    assert megabytes(data) < 30


def test_a_damaged_database_is_replaced(tmp_path, capfd):
    (tmp_path / "mongo").mkdir()
    for name in ("WiredTiger", "WiredTiger.turtle", "WiredTiger.wt"):
        (tmp_path / "mongo" / name).write_text("not what MongoDB wrote")

    with database(tmp_path) as db:
        assert db.list_collection_names() == []

    assert "rebuilt from the log" in capfd.readouterr().err
