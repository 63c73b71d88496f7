"""What the services count, and where they say so."""

import re
from contextlib import ExitStack, contextmanager
from smtplib import SMTPRecipientsRefused
from urllib.request import urlopen

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from mailrig_cli.commands.serve import Service
from mailrig_contracts import ids, subjects
from mailrig_runtime.jetstream import parking
from tests.harness.api import ok
from tests.harness.cluster import reserved_port
from tests.harness.mail import ROOT, letter
from tests.harness.processes import Run
from tests.harness.waiting import PATIENCE, until


def families(process):
    with urlopen(process.metrics_url, timeout=PATIENCE) as reply:
        found = text_string_to_metric_families(reply.read().decode())
    return [each for each in found if each.name.startswith("mailrig_") and not each.name.endswith("_created")]


def samples(process):
    return [sample for family in families(process) for sample in family.samples]


def value(process, name, **labels):
    named = (each for each in samples(process) if each.name == f"mailrig_{name}")
    return sum(each.value for each in named if labels.items() <= each.labels.items())


@contextmanager
def counting(process, name, **labels):
    before = value(process, name, **labels)
    yield
    until(lambda: value(process, name, **labels) > before, f"{name} {labels} to grow")
    assert value(process, name, **labels) == before + 1


@pytest.mark.parametrize("service", Service)
def test_each_service_serves_its_metrics(services, service):
    until(lambda: value(services[service], "service_ready", service=service) == 1)

    assert value(services[service], "service_ready") == 1


def test_up_serves_those_of_all_its_processes_together(rig):
    mailbox = rig.new_org().new_mailbox()

    with counting(rig, "emails_received_total", channel="smtp"):
        mailbox.receive(letter())

    until(lambda: all(value(rig, "service_ready", service=service) == 1 for service in Service))


def test_the_public_port_serves_no_metrics(rig, services):
    for gateway in (rig, services["gateway"]):
        for api in (gateway.new_org(), gateway.api(None)):
            for path in ("/metrics", "/metrics/", "/api/metrics", "/ui/metrics", "/"):
                reply = api.get(path, headers={"Accept": "application/openmetrics-text"})

                assert reply.status_code == (200 if path == "/" else 404)
                assert "mailrig_" not in reply.text


def test_mail_that_is_accepted_dropped_or_refused_is_counted(services, mailbox):
    ingest, readable = services["ingest"], "time_to_readable_seconds_count"
    before = value(services["gateway"], readable)

    with counting(ingest, "emails_received_total", channel="smtp"):
        ingest.deliver([mailbox.address()], letter())
    with counting(ingest, "recipients_dropped_total"):
        ingest.deliver([f"test+{ids.new_mailbox_id()}@mailrig.test"], letter())
    with counting(ingest, "smtp_refusals_total", code="550"), pytest.raises(SMTPRecipientsRefused):
        ingest.deliver(["nobody@example.com"], letter())
    with counting(services["sender"], "emails_received_total", channel="api"):
        mailbox.api.send_email(mailbox.address())

    until(lambda: value(services["gateway"], readable) > before)


@pytest.mark.parametrize(
    ("replies", "outcomes"),
    [([], ["sent"]), (["451 4.3.0 Later"] * 2, ["deferred", "failed"]), (["550 5.1.1 Unknown"], ["bounced"])],
)
def test_deliveries_are_counted_by_outcome(services, api, relay, someone, replies, outcomes):
    relay.at_rcpt[recipient := someone()] += replies

    with ExitStack() as stack:
        stack.enter_context(counting(services["gateway"], "emails_queued_total", channel="api"))
        for outcome in outcomes:
            stack.enter_context(counting(services["sender"], "deliveries_total", outcome=outcome))
        api.send_email(recipient)


@pytest.mark.parametrize(("outcome", "replies"), [("delivered", [500, 200]), ("failed", [500, 500])])
def test_webhooks_are_counted_by_outcome(services, mailbox, subscriber, outcome, replies):
    subscriber.register(mailbox.api).replies += replies

    with (
        counting(services["webhooks"], "webhook_attempts_total", outcome="retrying"),
        counting(services["webhooks"], "webhook_attempts_total", outcome=outcome),
    ):
        services["ingest"].deliver([mailbox.address()], letter())


def test_a_send_over_quota_is_counted_as_a_refusal_and_by_its_route(services, someone):
    gateway = services["gateway"]
    trial = gateway.new_org("trial")

    with (
        counting(gateway, "quota_refusals_total", plan="trial"),
        counting(gateway, "http_requests_total", route="/api/send", method="POST", status="429"),
        counting(gateway, "http_request_seconds_count", route="/api/send"),
    ):
        ok(trial.post("/api/send", json={"to": [someone(), someone()], "subject": "Hello"}), 429)


def test_an_event_that_cannot_be_read_is_counted_as_an_error_and_as_parked(services, api):
    gateway = services["gateway"]
    subject = subjects.join("mailbox.created", None, api.org, ids.new_mailbox_id())

    with (
        counting(gateway, "unhandled_errors_total", place="projection-main"),
        counting(gateway, "events_parked_total", consumer="projection-main"),
        counting(gateway, "events_parked_total", consumer="projection-search"),
    ):
        gateway.with_commands(lambda commands: commands.runtime.bus.store(subject, b"not JSON"))

    assert len(gateway.take_unexpected_errors()) == 2
    until(lambda: value(services["cleanup"], "parked_events") == 2, "the gauge")
    gateway.with_commands(lambda commands: commands.runtime.bus.api(f"STREAM.PURGE.{parking.STREAM}"))


@pytest.fixture
def closed_port():
    with ExitStack() as stack:
        yield reserved_port(stack)


def test_cleanup_reports_what_waits_for_a_stalled_service_and_for_the_bucket(
    start, services, mailbox, closed_port
):
    stalled = [psutil.Process(services[name].process.pid) for name in ("sender", "cleanup")]
    away = f"http://some:keys@127.0.0.1:{closed_port}/mail"
    for process in stalled:
        process.suspend()
    try:
        for _ in range(3):
            mailbox.api.send_email(mailbox.address())
        cleanup = start(Run(services["cleanup"], "cleanup", s3_url=away))

        until(lambda: value(cleanup, "consumer_lag", consumer="sender") == 3, "the lag")
        until(lambda: value(cleanup, "spool_blobs") >= 3 and value(cleanup, "spool_fullness_ratio") > 0)
        cleanup.kill()
    finally:
        for process in stalled:
            process.resume()
    assert len(mailbox.messages(wait=PATIENCE, min=3)) == 3


def test_ids_and_odd_requests_make_no_new_series(services, subscriber):
    gateway, ingest = services["gateway"], services["ingest"]

    def series_after_a_round(number, odd_method):
        api, word = gateway.new_org(), ids.random_token(12)
        subscriber.register(api)
        mailbox = api.new_mailbox()
        ingest.deliver([mailbox.address(word), f"{word}+{ids.new_mailbox_id()}@mailrig.test"], letter(word))
        api.raw(email_id := mailbox.wait()["emailId"])
        api.content(email_id)
        for path in (mailbox.path, f"/v1/emails/{word}", f"/ui/static/{word}/{word}.js", f"/{word}/%00%ff"):
            api.get(path)
            api.request(odd_method, path)
        for _ in range(10):
            api.get(f"/api/status/{ids.new_uuid()}")
            api.get(f"/{ids.random_token(8)}")
        with ingest.smtp() as client:
            client.docmd(word)
        subscriber.wait_for("email.received", count=number)
        return {
            (name, each.name, *each.labels.values())
            for name, process in services.items()
            for each in samples(process)
            # These appear on a timer, whatever the requests are.
            if not each.name.endswith("_lag")
        }

    methods = ["PATCH", "OPTIONS", "TRACE", "PROPFIND", "MKCOL", "PURGE"]
    _, early, *_, last = (series_after_a_round(*each) for each in enumerate(methods, 1))

    assert last == early


def test_the_docs_list_every_metric(services):
    served = {family.name for process in services.values() for family in families(process)}
    listed = re.findall(r"^\| `(mailrig_\w+)`", (ROOT / "docs" / "monitoring.md").read_text(), re.M)

    assert {name.removesuffix("_total") for name in listed} == served
