"""`mailrig rebuild`, `parked`, `backup` and `restore`."""

import json
import os
import pty
import subprocess

import pymongo
import pytest

from mailrig_contracts.events import catalog
from mailrig_contracts.events.emails import EmailQueued
from tests.harness.api import Mailbox, ok
from tests.harness.cluster import Cluster, new_bucket
from tests.harness.mail import letter
from tests.harness.processes import FREE_PORTS, MAILRIG, Run, Up, command, environment
from tests.harness.sink import Sink
from tests.harness.stores import spooled
from tests.harness.waiting import until

LARGE = letter("large", files=[("big.bin", "application/octet-stream", bytes(600_000))])


@pytest.fixture(scope="module")
def sink():
    with Sink() as sink:
        yield sink


@pytest.fixture(scope="module")
def up(start_for_module, tmp_path_factory, sink):
    settings = {"relay_url": f"smtp://127.0.0.1:{sink.port}", "webhook_allow_private": True}
    return start_for_module(
        Up(tmp_path_factory.mktemp("recovery"), send_retries=",".join("2" * 99), **settings)
    )


def succeed(*arguments, **settings):
    done = command(*arguments, **settings)
    assert done.returncode == 0, done.stderr
    return done.stdout


def fail(*arguments, **settings):
    done = command(*arguments, **settings)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    return done.stderr or done.stdout


def mongo(up):
    return pymongo.MongoClient(up.settings["mongo_url"]).get_default_database()


def test_a_rebuild_mends_the_database_shows_its_progress_and_sends_nothing_again(
    up, sink, subscriber, someone
):
    subscriber.register(api := up.new_org())
    mailbox, recipient = api.new_mailbox(), someone()
    mailbox.receive(letter("kept"))
    api.settled(api.send_email(recipient, from_=mailbox.address())["emailId"])
    until(lambda: len(ok(api.get(f"{subscriber.path}/deliveries"))["deliveries"]) == 2, "both webhooks")
    before, end = mailbox.messages(), up.with_commands(lambda commands: commands.runtime.log.end())
    mongo(up)["emails"].update_many({}, {"$set": {"heading.subject": "tampered"}})
    terminal, its_end = pty.openpty()

    done = subprocess.run(
        [*MAILRIG, "rebuild", f"--data-dir={up.data_dir}"],
        env=environment() | {"TERM": "xterm", "NO_COLOR": "1"},
        stdout=subprocess.PIPE,
        stderr=its_end,
        text=True,
    )

    assert done.stdout.startswith(f"Rebuilt from {end} events")
    assert f"{end}/{end}" in os.read(terminal, 1 << 16).decode()
    assert mailbox.messages() == before
    assert up.with_commands(lambda commands: commands.runtime.log.end()) == end
    assert (len(sink.to(recipient)), len(subscriber.posts)) == (1, 2)


def test_what_is_parked_blocks_nothing_and_can_be_listed_and_replayed(up, sink, someone):
    api, where = up.new_org(), f"--data-dir={up.data_dir}"
    mailbox, recipient = api.new_mailbox(), someone()
    model = api.settled(api.send_email(mailbox.address(), from_=mailbox.address())["emailId"])

    async def queue_without_their_bytes(commands):
        """Two sends whose blob is missing, and bytes that are no event."""
        log = commands.runtime.log
        queued = catalog.decode_as(EmailQueued, (await log.last(f"email.queued.{api.org}.*")).data)
        blob = queued.blob.model_copy(update={"key": f"{api.org}/{mailbox.id}/missing.eml"})
        outside = {
            "outside": (recipient,),
            "envelope": queued.envelope.model_copy(update={"recipients": (recipient,)}),
        }
        for digit, change in (("1", {}), ("2", outside)):
            email_id = digit * 8 + queued.email_id[8:]
            await log.append(
                queued.model_copy(update={"id": email_id, "email_id": email_id, "blob": blob, **change})
            )
        await commands.runtime.bus.store("key.created.nobody", b"no event")
        return blob.key

    def parked():
        return {
            each.consumer: each for each in up.with_commands(lambda commands: commands.runtime.parking.all())
        }

    key = up.with_commands(queue_without_their_bytes)
    until(lambda: len(parked()) == 4, "all to be parked")

    assert mailbox.receive(letter("behind them"))["subject"] == "behind them"
    listed = json.loads(succeed("parked", "list", where, "--json"))["parked"]
    assert {each["consumer"]: each["error"] for each in listed} == {
        "projection-main": "DamagedEvent",
        "projection-search": "DamagedEvent",
        "sender": "LookupError",
        "deliver-email": "LookupError",
    }
    assert "failed again: LookupError" in fail("parked", "replay", parked()["sender"].id, where)
    assert "mailrig parked list" in fail("parked", "replay", 999, where)

    raw, before = api.raw(model["emailId"]), parked()["projection-search"].id
    up.with_commands(lambda commands: commands.runtime.blobs.put(key, raw))
    replayed = json.loads(fail("parked", "replay", "--all", "--json", where))["replayed"]

    assert {each["consumer"]: each["outcome"] for each in replayed} == {
        "projection-main": "failed again in a rebuild",
        "projection-search": "search is being rebuilt",
        "sender": "handled",
        "deliver-email": "queued again",
    }
    assert api.status("1" * 8 + model["emailId"][8:])["status"] == "received"
    assert sink.wait_for(recipient)
    until(lambda: (again := parked().get("projection-search")) and again.id != before, "the search index")
    assert succeed("parked", "drop", "--all", where) == "Dropped 2.\n"
    assert len(up.take_unexpected_errors()) == 6
    up.with_commands(lambda commands: commands.runtime.log.purge("key.created.nobody"))


def test_a_backup_of_a_running_instance_restores_mail_secrets_and_waiting_work(
    up, sink, subscriber, someone, start, tmp_path
):
    subscriber.register(api := up.new_org(), events=["email.sent"])
    mailbox, gone, waiting = api.new_mailbox(), someone(), someone()
    up.deliver([mailbox.address()], LARGE)
    api.settled(api.send_email(gone)["emailId"])
    until(lambda: ok(api.get(f"{subscriber.path}/deliveries"))["deliveries"], "the webhook")
    sink.at_rcpt[waiting] += ["451 4.0.0 Later"] * 99
    deferred = api.send_email(waiting)["emailId"]
    until(lambda: waiting in sink.asked, "a first attempt")
    small = mailbox.receive(letter("small"))
    backup, copy = tmp_path / "backup", tmp_path / "copy"

    (empty := tmp_path / "empty").mkdir()
    assert "MAILRIG_BLOB_DIR" in fail("backup", backup, **up.settings | {"blob_dir": empty})
    assert "MAILRIG_S3_URL is not set" in fail("backup", backup, **up.settings | {"blob_dir": None})
    assert "MAILRIG_SECRET_KEY" in fail("backup", backup, **up.settings | {"secret_key": "x" * 20})
    assert "no mailrig data" in fail("backup", backup, f"--data-dir={tmp_path / 'mistyped'}")
    assert succeed("backup", backup, f"--data-dir={up.data_dir}").startswith("Saved")
    assert backup.stat().st_mode & 0o077 == 0
    assert "not empty" in fail("backup", backup, f"--data-dir={up.data_dir}")
    assert "data here already" in fail("restore", backup, f"--data-dir={up.data_dir}")
    up.stop()
    assert "MAILRIG_SECRET_KEY" in fail("restore", backup, f"--data-dir={copy}", secret_key="x" * 20)
    assert succeed("restore", backup, f"--data-dir={copy}").startswith("Restored")
    assert json.loads(succeed("rebuild", f"--data-dir={copy}", "--json"))["events"] > 10
    sink.at_rcpt[waiting].clear()
    restored = start(Up(copy, relay_url=f"smtp://127.0.0.1:{sink.port}", webhook_allow_private=True))

    api = restored.api(api.key)
    listed = Mailbox(api, mailbox.id).messages()
    assert restored.key == up.key
    assert listed[0]["emailId"] == small["emailId"]
    assert [api.raw(each["emailId"]) for each in listed] == [letter("small"), LARGE]
    assert api.settled(deferred)["status"] == "sent"
    assert subscriber.wait_for("email.sent", 2)[1].body["data"]["emailId"] == deferred
    assert (len(sink.to(gone)), len(sink.to(waiting)), api.usage()["day"]["sent"]) == (1, 1, 2)

    next(backup.glob("blobs/*/*/*")).write_bytes(b"cut short")
    assert "damaged, in blobs" in fail("restore", backup, f"--data-dir={tmp_path / 'other'}")
    (backup / "manifest.json").write_text('{"format": 99}')
    assert "newer mailrig" in fail("restore", backup, f"--data-dir={tmp_path / 'other'}")
    assert "no finished backup" in fail("restore", tmp_path, f"--data-dir={tmp_path / 'other'}")


def test_backups_carry_mail_from_a_bucket_and_its_spool_to_a_folder_and_back(start, tmp_path):
    def raw_in(server):
        api = server.api(key)
        return [api.raw(each["emailId"]) for each in Mailbox(api, mailbox.id).messages()]

    with Cluster(tmp_path / "cluster", nodes=1) as cluster:
        # With no cleanup, the small mail stays in the spool.
        services, key = start(Run(cluster, "gateway", "ingest")), cluster.new_key()
        (mailbox := services.api(key).new_mailbox()).receive(LARGE)
        mailbox.receive(letter("small"))
        assert spooled(services) == 1
        assert "2 files" in succeed("backup", tmp_path / "first", **cluster.settings)
        services.stop()
        secret, files = {"secret_key": cluster.settings["secret_key"]}, f"--data-dir={tmp_path / 'files'}"
        bucket = {"s3_url": new_bucket(cluster.settings["s3_url"])}

        succeed("restore", tmp_path / "first", files, **secret)
        assert "unset MAILRIG_S3_URL" in fail("up", files, *FREE_PORTS, **secret, **bucket)
        up = start(Up(tmp_path / "files", **secret))
        assert raw_in(up) == [letter("small"), LARGE]

        # The store of the `up` that runs counts, whatever this shell has set.
        assert "2 files" in succeed("backup", tmp_path / "second", files, **bucket)
        up.stop()
        succeed("restore", tmp_path / "second", f"--data-dir={tmp_path / 'bucket'}", **bucket)
        up = start(Up(tmp_path / "bucket", **bucket))
        assert raw_in(up) == [letter("small"), LARGE]
        up.stop()


def test_a_folder_asks_for_its_files_and_takes_a_new_place_that_has_them(start, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    up = start(Up(tmp_path / "data", blob_dir=disk))
    email_id = up.caught().receive(letter())["emailId"]
    up.stop()

    assert f"set MAILRIG_BLOB_DIR to {disk}" in fail("up", f"--data-dir={up.data_dir}", *FREE_PORTS)
    disk.replace(up.data_dir / "blobs")
    up.start(blob_dir=None)

    assert up.api(up.key).raw(email_id) == letter()
