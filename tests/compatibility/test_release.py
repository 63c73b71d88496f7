"""What the first release stored still opens, and what it offered is still there.

It is one file so that, under xdist too, the release runs only once.
"""

import json
import re
import shutil
import subprocess

import pytest

from mailrig_cli.embedded.data_dir import DataFolder
from mailrig_cli.embedded.mail_store import settle_store
from mailrig_runtime.blobs.bucket import Bucket
from mailrig_runtime.blobs.folder import Folder
from mailrig_runtime.blobs.spool import Spool
from mailrig_runtime.errors import SetupError, Unavailable
from mailrig_runtime.settings import Settings
from tests.compatibility import answers
from tests.compatibility.released import python
from tests.harness.api import refused
from tests.harness.cluster import new_bucket, s3_server
from tests.harness.mail import letter
from tests.harness.processes import FREE_PORTS, MAILRIG, Up, command, environment
from tests.harness.servers import empty_nats
from tests.harness.sink import Sink
from tests.harness.stores import traces_of
from tests.harness.waiting import until


@pytest.fixture(scope="module")
def s3_url(tmp_path_factory):
    with s3_server(tmp_path_factory.mktemp("s3")) as url:
        yield url


def assert_answers_as_before(old, up):
    api = up.api(old.second_key)
    assert up.key == old.key
    assert answers.as_far_as(old.org, answers.about_org(api)) == old.org
    for mailbox, before in old.mailboxes.items():
        assert answers.as_far_as(before, answers.about_mailbox(api, mailbox)) == before
    for mailbox in old.erased:
        refused(api.get(f"/api/mailboxes/{mailbox}"), 404)
    until(lambda: not traces_of(up, "to be forgotten"), "the erasure that was under way")
    attachments = [{"name": "staged.bin", "attachmentId": old.staged}]
    sent = api.settled(api.send_email(old.sender, from_=old.sender, attachments=attachments)["emailId"])
    (attachment,) = api.content(sent["emailId"])["attachments"]
    assert api.download(attachment["url"]).content == old.staged_bytes


def assert_has_only_files(up):
    assert not (up.data_dir / "s3").exists()
    assert "s3" not in up.children()
    assert not up.with_commands(lambda commands: Spool(commands.runtime.bus, 0).exists())


def format_of(data_dir):
    return json.loads((data_dir / "instance.json").read_text())["format"]


def refusal_of(data_dir, **settings):
    done = command("up", f"--data-dir={data_dir}", *FREE_PORTS, **settings)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    return done.stderr


def test_a_folder_migrates_on_its_first_start_and_the_release_then_refuses_it(release, old, start, tmp_path):
    folder = shutil.copytree(old.data_dir, tmp_path / "data")
    with Sink() as relay:
        up = start(Up(folder, relay_url=f"smtp://127.0.0.1:{relay.port}", webhook_allow_private=True))

        assert re.search(r"Moving mail: (\d+) of \1\n", up.output())
        assert_answers_as_before(old, up)
        assert_has_only_files(up)
        email_id = up.api(up.key).send_email("later@example.com")["emailId"]
        until(lambda: old.subscriber.events(email_id), "the old callback")
    up.stop()

    assert "newer mailrig" in release.command("up", f"--data-dir={folder}", *FREE_PORTS).stderr


def test_a_migration_goes_on_after_kill_9(old, old_folder, start):
    arguments = [*MAILRIG, "org", "list", f"--data-dir={old_folder}"]
    with subprocess.Popen(arguments, env=environment(), stderr=subprocess.PIPE, text=True) as migrating:
        assert any(line.startswith("Moving mail") for line in migrating.stderr)
        migrating.kill()
    assert format_of(old_folder) == 1
    # What a power cut, a killed writer and an erasure by the old release would add to that.
    (copied := next(old_folder.glob("blobs/*/*/*.???"))).write_bytes(b"cut short")
    for name in (f"{copied.name}.0a1b2c3d.draft", "erased-since.eml"):
        copied.with_name(name).write_bytes(b"to be forgotten")

    up = start(Up(old_folder))

    assert_answers_as_before(old, up)
    assert_has_only_files(up)


def test_a_migration_that_is_cut_off_while_it_removes_the_old_data_finishes_that(
    old, old_folder, start, monkeypatch
):
    async def cut_off(spool):
        shutil.rmtree(next(each for each in (old_folder / "s3").iterdir() if each.is_dir()))
        raise InterruptedError

    monkeypatch.setattr(Spool, "remove", cut_off)
    with (folder := DataFolder(old_folder)).claimed(), pytest.raises(InterruptedError):
        settle_store(folder, Settings())
    monkeypatch.undo()
    assert format_of(old_folder) == 2

    up = start(Up(old_folder))

    assert_answers_as_before(old, up)
    assert_has_only_files(up)


def test_too_little_room_or_a_copy_that_differs_leaves_the_old_data(old_folder, monkeypatch):
    usage, put = shutil.disk_usage(old_folder), Folder.put
    with (folder := DataFolder(old_folder)).claimed():
        monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=2**20))
        with pytest.raises(SetupError, match=r"needs \d+ MiB there, and 1 MiB are free"):
            settle_store(folder, Settings())
        assert not any((old_folder / "blobs").iterdir())

        monkeypatch.undo()
        monkeypatch.setattr(Folder, "put", lambda store, key, data: put(store, key, data[:-1] + b"?"))
        with pytest.raises(SetupError, match="differs"):
            settle_store(folder, Settings())

    assert format_of(old_folder) == 1
    assert any((old_folder / "s3").glob("*.dat"))


def test_an_object_that_cannot_be_read_is_named_and_the_old_data_is_kept(
    old, old_folder, monkeypatch, capsys
):
    get = Bucket.get

    async def get_all_but_one(bucket, key):
        if old.staged in key:
            raise Unavailable("the blob store (S3) answers InternalError")
        return await get(bucket, key)

    monkeypatch.setattr(Bucket, "get", get_all_but_one)
    with (folder := DataFolder(old_folder)).claimed():
        settle_store(folder, Settings())

    assert re.search(f"cannot be read, such as .*{old.staged}", capsys.readouterr().err)
    assert format_of(old_folder) == 2
    assert any((old_folder / "s3.damaged").glob("*.dat"))


def test_a_folder_waits_for_its_own_bucket_and_log_and_then_takes_the_spool_from_that(
    old, old_folder, s3_url, tmp_path
):
    assert "unset MAILRIG_S3_URL" in refusal_of(old_folder, s3_url=new_bucket(s3_url))
    (outside := tmp_path / "outside").mkdir()
    (old_folder / "nats").replace(outside / "nats")
    assert "set MAILRIG_NATS_URL" in refusal_of(old_folder)
    assert format_of(old_folder) == 1

    with empty_nats(outside) as nats_url:
        assert command("org", "list", f"--data-dir={old_folder}", nats_url=nats_url).returncode == 0

    files = {each.read_bytes() for each in old_folder.glob("blobs/*/*/*")}
    assert {raw for mailbox in old.mailboxes.values() for raw in mailbox["raw"]} <= files
    assert not list(outside.rglob("MAILRIG_SPOOL"))


def test_a_folder_that_ran_with_a_bucket_keeps_it_and_asks_for_it(release, s3_url, start, tmp_path):
    url, large = new_bucket(s3_url), letter(text="line of text\n" * 50_000)
    with release.up(tmp_path, s3_url=url) as before:
        email_id = before.caught().receive(large)["emailId"]

    assert "set MAILRIG_S3_URL" in refusal_of(tmp_path)
    up = start(Up(tmp_path, s3_url=url))
    assert up.api(up.key).raw(email_id) == large
    up.stop()
    assert f"set MAILRIG_S3_URL to the bucket {url.partition('@')[2]}" in refusal_of(tmp_path)
    assert command("org", "list", f"--data-dir={tmp_path}").returncode == 0


@pytest.mark.parametrize("store", ["folder", "s3"])
def test_a_backup_restores_into_either_store(old, store, s3_url, start, tmp_path):
    settings = {"s3_url": new_bucket(s3_url)} if store == "s3" else {}

    done = command("restore", old.backup, f"--data-dir={tmp_path}", **settings)

    assert (done.stdout.startswith("Restored"), done.stderr) == (True, "")
    assert_answers_as_before(old, up := start(Up(tmp_path, **settings)))
    if store == "folder":
        assert_has_only_files(up)


def test_every_route_flag_setting_and_client_name_is_still_there(old, rig):
    assert {name.split()[0] for name in old.names} == {"route", "command", "setting", "fixture", "client"}
    assert old.names - set(python("list_names.py").splitlines()) == set()
    assert answers.statuses_without_a_key(rig, old.names) == old.statuses


def test_every_mcp_tool_takes_the_same_arguments(old, api):
    (names, required), (old_names, old_required) = answers.mcp_names(api), old.mcp_names

    assert old_names
    assert old_names - names == set()
    assert [tool for tool in old_required if required[tool] - old_required[tool]] == []


def test_the_releases_own_client_works(release, rig, api):
    with release.in_use():
        assert python("use_client.py", url=rig.url, api_key=api.key) == "Async\n"
