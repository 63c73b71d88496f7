"""A backup that is taken while everything goes on restores to one point."""

import asyncio
import json
import os
from collections import Counter
from types import SimpleNamespace

import pytest

from mailrig_cli.recovery.backups import layout, restoring, saving
from mailrig_contracts import ids
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.callbacks import WebhookAttempted
from mailrig_contracts.events.emails import EmailQueued, EmailReceived, EmailStored
from mailrig_contracts.events.outcomes import EmailSent, Outcome
from mailrig_core.callbacks.payloads import webhooks_for
from mailrig_core.commands import Commands
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.jetstream import log, positions, snapshots
from mailrig_runtime.jetstream.jobs import Jobs
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.settings import Settings
from tests.harness.cluster import Cluster, new_bucket
from tests.harness.mail import letter
from tests.harness.processes import Run, command
from tests.harness.sink import Sink
from tests.harness.waiting import until
from tests.operations.traffic import Traffic

SERVICES = ("gateway", "ingest", "sender", "webhooks", "quota", "cleanup")
BUSY = {
    "webhook_allow_private": True,
    "webhook_retries": ",".join(["0.2"] * 20),
    "send_retries": ",".join(["0.2"] * 20),
    "compact_after": "1 second",
    "orphan_lifetime": "1 second",
}


@pytest.fixture(autouse=True)
def own_umask():
    """A backup narrows that of its process."""
    os.umask(usual := os.umask(0))
    yield
    os.umask(usual)


def back_up_slowly(cluster, target, traffic, monkeypatch):
    """Lets the traffic go on after each step, as it would if the instance were large."""

    def slowly(step):
        async def slow_step(*arguments):
            result = await step(*arguments)
            await asyncio.to_thread(traffic.go_on, 2)
            return result

        return slow_step

    with monkeypatch.context() as patch:
        for owner, name in ((positions, "read"), (Jobs, "waiting"), (snapshots, "save")):
            patch.setattr(owner, name, slowly(getattr(owner, name)))
        return cluster.with_commands(lambda commands: saving.back_up(commands, target, None), seconds=300)


def wipe(cluster, folder):
    async def delete_streams(commands):
        for name in (await commands.runtime.bus.api("STREAM.NAMES"))["streams"]:
            await commands.runtime.bus.api(f"STREAM.DELETE.{name}")

    cluster.with_commands(delete_streams)
    if "s3_url" in cluster.settings:
        cluster.settings["s3_url"] = new_bucket(cluster.settings["s3_url"])
    else:
        folder.mkdir()
        cluster.settings["blob_dir"] = folder


async def read_log(commands):
    logged = {sequence: event async for sequence, event in commands.runtime.log.events(Event, "*.>")}

    def of_kind(kind):
        return [event for event in logged.values() if isinstance(event, kind)]

    emails, sends = of_kind(EmailStored), of_kind(EmailQueued)
    settled = {each.email_id for each in (*of_kind(EmailSent), *of_kind(EmailReceived))}
    owed = {
        webhook.id
        for org in {each.org for each in emails}
        for callback in (await commands.callbacks.of_org(org)).values()
        for event in logged.values()
        if event.org == org
        for webhook in webhooks_for(callback.id, callback.dialect, callback.events, event)
    }
    return SimpleNamespace(
        sequences=set(logged),
        emails=emails,
        outcomes=of_kind(Outcome),
        unsettled=[each for each in sends if each.email_id not in settled],
        webhooks_owed=owed - {each.webhook.id for each in of_kind(WebhookAttempted) if not each.error},
        webhooks=owed,
    )


async def read_all(commands):
    runtime, found = commands.runtime, await read_log(commands)
    found.blobs = set(await runtime.blobs.store.keys(""))
    found.jobs = [json.loads(each.data) for each in await runtime.jobs.waiting()]
    named = {job["mailbox"] for job in found.jobs if job["mailbox"]} | {each.mailbox for each in found.emails}
    found.missing_mailboxes = [each for each in named if not await commands.mailboxes.find(each)]
    sender = await runtime.bus.api(f"CONSUMER.INFO.{log.STREAM}.sender")
    found.undispatched = sender["num_pending"] + sender["num_ack_pending"]
    return found


@pytest.mark.parametrize(("nodes", "store"), [(1, "folder"), (3, "s3")])
def test_a_backup_under_load_restores_to_one_point(nodes, store, start, subscriber, tmp_path, monkeypatch):
    with Cluster(tmp_path / "cluster", nodes, store=store, **BUSY) as cluster:
        with Sink() as sink:
            services = start(Run(cluster, *SERVICES, relay_url=f"smtp://127.0.0.1:{sink.port}"))
            with Traffic(services.api(cluster.new_key(units=1000)), sink, subscriber) as traffic:
                traffic.go_on(4)
                accepted, erased = set(traffic.accepted), set(traffic.erased)
                saved = back_up_slowly(cluster, tmp_path / "backup", traffic, monkeypatch)
            services.kill()
        wipe(cluster, tmp_path / "files")

        restored = command("restore", tmp_path / "backup", **cluster.settings)

        assert (restored.returncode, restored.stderr, saved.lost_blobs) == (0, "", 0)
        point = cluster.with_commands(read_all)
        subjects = {each.heading.subject for each in point.emails}
        assert accepted - traffic.doomed <= subjects
        assert erased
        assert not erased & subjects
        assert point.blobs == {key for each in point.emails for key in each.blob_keys}
        assert point.missing_mailboxes == []
        assert {each.email_id for each in point.outcomes} <= {each.email_id for each in point.emails}
        assert {job["sequence"] for job in point.jobs if job.get("sequence")} <= point.sequences
        assert point.undispatched == sum(not each.outside for each in point.unsettled)

        subscriber.posts.clear()
        subscriber.status = 200
        with Sink() as sink:
            services = start(Run(cluster, *SERVICES[2:], relay_url=f"smtp://127.0.0.1:{sink.port}"))

            def has_settled():
                now = cluster.with_commands(read_log)
                return not now.unsettled and not now.webhooks_owed and now

            end = until(has_settled, "every send and every webhook")
            services.stop()

        left = Counter(to for each in sink.taken for to in each.recipients)
        assert left == Counter(to for each in point.unsettled for to in each.outside)
        posted = Counter(post.headers["X-Webhook-Id"] for post in subscriber.posts)
        assert posted == Counter(point.webhooks_owed | (end.webhooks - point.webhooks))
        assert cluster.with_commands(lambda commands: commands.runtime.parking.all()) == []


def test_a_lost_file_erases_nothing_and_a_restore_that_broke_off_can_be_run_again(
    start, tmp_path, monkeypatch
):
    async def break_off(*arguments):
        raise Unavailable("the event store went away")

    async def restore():
        async with Runtime.connect(Settings(**cluster.settings), to_restore=True) as runtime:
            await restoring.restore(Commands(runtime), backup, layout.open_backup(backup)[0])

    with Cluster(tmp_path / "cluster", nodes=1, store="folder") as cluster:
        services, backup = start(Run(cluster, "ingest")), tmp_path / "backup"
        org, mailbox = ids.new_org_id(), ids.new_mailbox_id()
        cluster.with_commands(lambda commands: commands.mailboxes.create(org, mailbox))
        for subject in ("one", "two"):
            services.deliver([f"{mailbox}@mailrig.test"], letter(subject))
        services.stop()
        next(cluster.settings["blob_dir"].glob("*/*/*.eml")).unlink()
        assert "has lost 1 files" in command("backup", backup, **cluster.settings).stderr
        wipe(cluster, tmp_path / "files")

        with monkeypatch.context() as patch, pytest.raises(Unavailable):  # noqa: PT012
            patch.setattr(restoring, "resume", break_off)
            asyncio.run(restore())
        assert "run `mailrig restore` again" in command("run", "quota", **cluster.settings).stderr
        asyncio.run(restore())

        assert {each.heading.subject for each in cluster.with_commands(read_log).emails} == {"one", "two"}
