"""Erased means gone, and timers and retries outlast a restart."""

import signal
from contextlib import ExitStack

import pytest

from mailrig_cli.commands.serve import Service
from mailrig_contracts import blobs, ids
from tests.harness.api import Mailbox, ok, refused
from tests.harness.cluster import Cluster
from tests.harness.mail import letter
from tests.harness.processes import Run, Up
from tests.harness.sink import Sink
from tests.harness.stores import rebuild, traces_of
from tests.harness.waiting import until
from tests.harness.wire import Wire


@pytest.fixture(scope="module")
def relay():
    with Sink() as sink:
        yield sink


@pytest.fixture(scope="module", params=["folder", "s3"])
def cluster(request, tmp_path_factory, relay):
    settings = {"relay_url": f"smtp://127.0.0.1:{relay.port}", "webhook_allow_private": True}
    retries = {"send_retries": "3600", "webhook_retries": "3600"}
    with Cluster(
        tmp_path_factory.mktemp("erased"), nodes=1, store=request.param, **settings, **retries
    ) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def up(processes, cluster):
    yield (services := processes.start(Run(cluster, *Service)))
    services.stop()


@pytest.fixture
def api(up):
    return up.new_org()


def erase(mailbox):
    ok(mailbox.api.post(f"{mailbox.path}/safe-cleanup", json={"duration": "0 seconds"}))
    until(lambda: mailbox.api.get(mailbox.path).status_code == 404)


def only_the_tombstone_is_left(up, *texts):
    left = [place for place in traces_of(up, *texts) if " mailbox.erased." not in place]
    return not left


def test_nothing_of_an_erased_mailbox_is_left_before_or_after_a_rebuild(up, relay, api, subscriber, someone):
    doomed, neighbour, secret = api.new_mailbox(), api.new_mailbox(), ids.random_token(12)
    subscriber.register(api).status = 500
    sent, bounced, deferred = (someone() for _ in range(3))
    relay.at_rcpt.update({bounced: ["550 5.1.1 No such user"], deferred: ["450 4.2.0 Later"]})
    up.deliver([doomed.address(), neighbour.address()], letter("Shared"))
    doomed.receive(letter(secret, f"{secret}\n" * 50_000))
    api.settled(api.send_email(doomed.address(), from_=neighbour.address(), subject=secret)["emailId"])
    api.send_email([sent, bounced, deferred], from_=doomed.address(), subject=f"{secret} smtp")
    subscriber.wait_for("email.bounced")
    refused(api.post("/api/send", json={"from": doomed.address(), "to": bounced, "subject": secret}), 403)
    ok(api.post("/api/attachments/upload", files={"file": (secret, secret)}, data={"mailbox": doomed.id}))
    subscriber.wait_for("email.suppressed")
    email_ids = [each["emailId"] for each in doomed.messages() if each["from"] != neighbour.address()]
    traces = (doomed.id, secret, sent, deferred, *email_ids)
    assert {place.split()[0] for place in traces_of(up, *traces)} >= {
        "blob",
        "mongo",
        "MAILRIG_LOG",
        "MAILRIG_JOBS",
    }

    erase(doomed)

    for _ in ("before", "after"):
        until(lambda: only_the_tombstone_is_left(up, *traces), "every trace to go")
        assert api.raw(neighbour.wait()["emailId"]) == letter("Shared")
        assert neighbour.subjects() == ["Shared"]
        assert (api.usage()["day"]["sent"], api.suppressed()) == (2, [bounced])
        rebuild(up)
    if folder := up.settings.get("blob_dir"):
        assert [each.name for each in (folder / api.org).iterdir()] == [neighbour.id]


def test_erasing_a_sender_harms_no_copy_that_it_sent(api):
    sender, recipient = api.new_mailbox(), api.new_mailbox()
    email_id = api.settled(api.send_email(recipient.address(), from_=sender.address())["emailId"])["emailId"]

    erase(sender)

    assert api.content(email_id)["text"] == "Hi"


def test_mail_in_flight_and_a_blob_on_its_way_to_the_bucket_do_not_slip_in_behind(cluster, up, api):
    doomed, secret = api.new_mailbox(), ids.random_token(12)

    async def is_being_archived(commands):
        return (await commands.runtime.bus.api("CONSUMER.INFO.MAILRIG_SPOOL.archiver"))["num_ack_pending"]

    with Wire(up.smtp_port) as wire, ExitStack() as stack:
        wire.open_data(doomed.address())
        if s3 := cluster.servers.get("s3"):
            s3.process.send_signal(signal.SIGSTOP)
            stack.callback(s3.process.send_signal, signal.SIGCONT)
        doomed.receive(letter(secret))
        if s3:
            until(lambda: up.with_commands(is_being_archived))
        erase(doomed)
        assert wire.say(letter(secret) + b".").startswith("250")

    until(lambda: only_the_tombstone_is_left(up, doomed.id, secret), "every trace to go")


def test_timers_and_retries_outlast_a_kill_and_old_things_expire(start, tmp_path, relay, subscriber, someone):
    settings = {"relay_url": f"smtp://127.0.0.1:{relay.port}", "webhook_allow_private": True}
    up = start(Up(tmp_path, **settings, send_retries="3", webhook_retries="3,0.1,0.1"))
    api = up.api(up.key)
    doomed, kept, secret = api.new_mailbox(), api.new_mailbox(), ids.random_token(12)
    subscriber.register(api, events=["email.received"]).status = 500
    served, deferred = someone(), someone()
    relay.at_rcpt[deferred] = ["450 4.2.0 Later"]
    api.settled(api.send_email([served, deferred], subject=secret)["emailId"])
    kept.receive(letter(secret))
    until(lambda: ok(api.get(f"{subscriber.path}/deliveries"))["deliveries"])
    ok(api.post(f"{doomed.path}/safe-cleanup", json={"duration": "3 seconds"}))

    up.kill()
    up.start(webhook_disable_after="0 seconds")

    api = up.api(up.key)
    until(lambda: api.get(doomed.path).status_code == 404, "the cleanup")
    relay.wait_for(deferred)
    assert len(relay.to(served)) == 1
    until(lambda: not ok(api.get("/api/callbacks"))["callbacks"][0]["enabled"], "the callback to be disabled")
    (delivery,) = until(
        lambda: [
            each
            for each in ok(api.get(f"{subscriber.path}/deliveries"))["deliveries"]
            if each["status"] == "failed"
        ]
    )
    subscriber.status = 200
    ok(api.post(f"{subscriber.path}/deliveries/{delivery['id']}/retry"))
    until(lambda: ok(api.get("/api/callbacks"))["callbacks"][0]["enabled"], "the callback to be enabled")

    org = delivery["body"].partition('"organizationId":"')[2][:20]
    orphan, foreign = (blobs.email_key(each, kept.id, ids.new_uuid()) for each in (org, ids.new_org_id()))
    for key in (orphan, f"{orphan}.0a1b2c3d.draft", foreign):
        up.with_commands(lambda commands: commands.runtime.blobs.store.put(key, b"no event"))  # noqa: B023
    up.kill()
    up.start(
        retention="1 second", attachment_lifetime="1 second", orphan_lifetime="1 second", server_timeout=1
    )

    api = up.api(up.key)
    ok(api.post("/api/attachments/upload", files={"file": (secret, secret)}, data={"mailbox": kept.id}))
    until(lambda: not traces_of(up, secret, orphan, delivery["id"]), "everything to expire")
    assert Mailbox(api, kept.id).messages() == []
    assert traces_of(up, foreign) == [f"blob {foreign}"]
    assert api.usage()["day"]["sent"] == 2
