"""Replicas on a three-node cluster, whose servers all want TLS and credentials."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from urllib.parse import unquote, urlsplit

import httpx
import pymongo
import pytest

from mailrig_cleanup.discarding import discard
from mailrig_cli.commands.serve import Service
from mailrig_contracts import blobs, ids
from mailrig_contracts.events import catalog
from mailrig_contracts.events.emails import Heading, Origin
from mailrig_contracts.events.mailboxes import MailboxCreated
from mailrig_contracts.jobs import DiscardBlobs
from mailrig_core.emails.receiving import Destination
from mailrig_runtime.blobs import spool
from mailrig_runtime.jetstream import jobs, log
from mailrig_runtime.jetstream.bus import StreamMessage
from mailrig_runtime.process.certificates import ensure_self_signed
from mailrig_runtime.reactions.handlers import Reaction
from tests.harness.api import Mailbox, refused
from tests.harness.cluster import Cluster
from tests.harness.mail import letter
from tests.harness.processes import FREE_PORTS, Run, command
from tests.harness.tls_proxy import tls_before
from tests.harness.waiting import until


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    certificate, key = ensure_self_signed(folder, "mailrig.test")
    tls = {"tls": {"cert_file": str(certificate), "key_file": str(key)}}
    with ExitStack() as stack:
        cluster = stack.enter_context(
            Cluster(folder, nats=tls, nats_ca_file=certificate, s3_ca_file=certificate)
        )
        settings = cluster.settings
        mongo, s3 = urlsplit(settings["mongo_url"]), urlsplit(settings["s3_url"])
        with pymongo.MongoClient(settings["mongo_url"]) as client:
            client["mailrig"].command("createUser", "app", pwd="s3cret", roles=["readWrite"])
        mongo_port, s3_port = (
            stack.enter_context(tls_before(connect, certificate, key))
            for connect in (
                lambda: asyncio.open_unix_connection(unquote(mongo.netloc)),
                lambda: asyncio.open_connection(s3.hostname, s3.port),
            )
        )
        settings["nats_url"] = settings["nats_url"].replace("nats://", "tls://")
        settings["mongo_url"] = (
            f"mongodb://app:s3cret@127.0.0.1:{mongo_port}/mailrig?tls=true&tlsCAFile={certificate}"
        )
        settings["s3_url"] = f"https://{s3.username}:{s3.password}@127.0.0.1:{s3_port}/mailrig"
        yield cluster


@pytest.fixture(scope="module")
def replicas(cluster, start_for_module):
    with ThreadPoolExecutor() as threads:
        return list(threads.map(start_for_module, [Run(cluster, *Service), Run(cluster, *Service)]))


def probe(metrics_url, path):
    try:
        return httpx.get(metrics_url.replace("/metrics", path)).status_code
    except httpx.TransportError:
        return None


def test_no_reaction_runs_before_the_leader_has_its_event(cluster):
    """A follower may deliver it sooner. The sender would then take a send for erased, and drop it."""

    async def deliver_early(commands):
        runtime, found = commands.runtime, []

        async def handle(event, sequence):
            found.append(await runtime.log.at(sequence))

        event = MailboxCreated(org=ids.new_org_id(), mailbox=ids.new_mailbox_id())
        early = StreamMessage(await runtime.log.end() + 5, event.subject, catalog.encode(event))
        reacting = asyncio.create_task(Reaction("test", (MailboxCreated,), handle).run(runtime, early))
        for _ in range(5):
            await commands.mailboxes.create(event.org, ids.new_mailbox_id())
        await reacting
        return [each and each.sequence - early.sequence for each in found]

    assert cluster.with_commands(deliver_early) == [0]


def test_a_blob_that_reaches_the_bucket_after_its_erasure_goes_at_a_second_look(cluster):
    async def discard_twice(commands):
        runtime, org, mailbox = commands.runtime, ids.new_org_id(), ids.new_mailbox_id()
        await runtime.blobs.store.declare()
        await runtime.blobs.spool.declare()
        await commands.mailboxes.create(org, mailbox)
        gone, anew = (ids.new_uuid() for _ in range(2))
        keys = tuple(blobs.email_key(org, mailbox, each) for each in (gone, anew))

        await discard(commands, DiscardBlobs(key=gone, org=org, blob_keys=keys))
        for key in keys:
            await runtime.blobs.store.put(key, b"late")
        heading = Heading(from_address="", to=(), subject="Stored again")
        copy = Destination(await commands.mailboxes.find(mailbox)).copy(
            anew, 4, "", heading, Origin(channel="api")
        )
        await commands.mailboxes.append(mailbox, copy)
        (waiting,) = (each for each in await runtime.jobs.waiting() if gone in each.data)
        await discard(commands, DiscardBlobs.model_validate_json(waiting.data))

        assert await runtime.blobs.store.keys(f"{org}/") == [keys[1]]

    cluster.with_commands(discard_twice)


def test_a_wait_on_one_gateway_wakes_for_mail_through_the_other_ingest(cluster, replicas):
    key = cluster.new_key()
    large = letter("large", files=[("big.bin", "application/octet-stream", bytes(600_000))])
    for gateway, ingest in (replicas, reversed(replicas)):
        mailbox = gateway.api(key).new_mailbox()
        with ThreadPoolExecutor() as threads:
            waiting = threads.submit(mailbox.wait)
            ingest.deliver([mailbox.address()], large)

            assert mailbox.api.raw(waiting.result()["emailId"]) == large

    for stream in (log.STREAM, jobs.STREAM, spool.STREAM):
        assert cluster.stream(stream)["config"]["num_replicas"] == 3


def test_without_nats_a_service_is_alive_but_not_ready_and_one_that_starts_waits(cluster, replicas, start):
    mailbox = replicas[0].api(cluster.new_key()).new_mailbox()
    nodes = [name for name in cluster.servers if name.startswith("nats")]
    for name in nodes:
        cluster.kill(name)
    late = Run(cluster, "ingest")
    with ThreadPoolExecutor() as threads:
        starting = threads.submit(start, late)
        try:
            until(lambda: probe(replicas[0].metrics_url, "/ready") == 503, "the replica to notice")
            assert probe(replicas[0].metrics_url, "/health") == 200
            assert mailbox.api.get("/health").status_code == 200
            assert refused(mailbox.api.get("/ready"), 503)
            until(lambda: late.process and "cannot reach NATS" in late.output(), "the late one's complaint")
        finally:
            for name in nodes:
                cluster.servers[name].start()
        starting.result()

    until(cluster.is_whole, "the cluster")
    until(replicas[0].is_ready, "the gateway")
    late.deliver([mailbox.address()], letter("afterwards"))
    assert mailbox.wait()["subject"] == "afterwards"
    assert probe(replicas[0].metrics_url, "/ready") == 200


def test_sigterm_ends_a_service_that_is_still_waiting_for_nats(cluster, closed_port):
    waiting = Run(cluster, "quota", nats_url=f"nats://127.0.0.1:{closed_port}").launch()
    try:
        until(lambda: "cannot reach NATS" in waiting.output(), "its complaint")
    finally:
        assert waiting.stop() == 0


def test_a_wrong_password_or_authority_is_named(cluster):
    url = cluster.settings["nats_url"].replace("mailrig:", "mailrig:wrong")
    for setting, value in (("nats_url", url), ("nats_ca_file", None)):
        done = command("org", "list", **cluster.settings | {setting: value})

        assert (done.returncode, f"MAILRIG_{setting.upper()}" in done.stderr) == (1, True), done.stderr
        assert "wrong" not in done.stderr


def test_sigterm_finishes_the_mail_under_way(cluster, replicas):
    leaving, staying = replicas
    mailbox = leaving.api(key := cluster.new_key()).new_mailbox()
    with leaving.smtp() as quitting, leaving.smtp() as going_on, leaving.smtp() as idle:
        for smtp in (quitting, going_on):
            smtp.mail("app@example.com"), smtp.rcpt(mailbox.address())
            assert smtp.docmd("DATA")[0] == 354
            smtp.send(b"Subject: half\r\n")
        leaving.process.terminate()
        assert idle.getreply()[0] == 421
        assert probe(leaving.metrics_url, "/ready") == 503
        quitting.send(b"\r\nThe rest\r\n.\r\n")
        assert (quitting.getreply()[0], quitting.quit()[0]) == (250, 221)
        going_on.send(b"\r\nThe rest\r\n.\r\n")
        assert (going_on.getreply()[0], going_on.mail("app@example.com")[0]) == (250, 421)

    assert leaving.process.wait(60) == 0
    assert Mailbox(staying.api(key), mailbox.id).subjects() == ["half", "half"]


def test_a_stream_from_a_newer_release_is_refused(cluster):
    config = cluster.stream()["config"]

    async def mark(commands):
        metadata = config["metadata"] | {"mailrig_format": "2"}
        await commands.runtime.bus.api(f"STREAM.UPDATE.{log.STREAM}", **config | {"metadata": metadata})

    cluster.with_commands(mark)
    done = command("run", "quota", *FREE_PORTS, **cluster.settings)

    assert (done.returncode, "newer mailrig" in done.stderr) == (1, True), done.stderr
