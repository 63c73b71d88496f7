"""What the services log when their output is not a terminal."""

import json
import socket
import struct
from smtplib import SMTPAuthenticationError
from urllib.parse import parse_qs, urlsplit

import pytest

from mailrig_contracts import ids
from tests.harness.api import ok
from tests.harness.mail import letter
from tests.harness.waiting import until


def has_logged(process, event, email_id):
    return any(entry["email_id"] == email_id for entry in process.logged(event))


def test_an_emails_id_follows_it_from_service_to_service(services, mailbox, subscriber, someone):
    subscriber.register(mailbox.api)
    services["ingest"].deliver([mailbox.address()], letter())
    received, sent = mailbox.wait()["emailId"], mailbox.api.send_email(someone())["emailId"]

    for service, event, email_id in [
        ("ingest", "email received", received),
        ("webhooks", "webhook delivered", received),
        ("gateway", "email queued", sent),
        ("sender", "email sent", sent),
        ("webhooks", "webhook delivered", sent),
    ]:
        until(lambda: has_logged(services[service], event, email_id), f"{event} in {service}")  # noqa: B023


def test_every_line_is_json_and_none_holds_a_secret_or_mail(services, mailbox, subscriber, relay, someone):
    api, settings = mailbox.api, services["gateway"].settings
    subject, body, wrong_key = ids.random_token(16), ids.random_token(16), ids.new_api_key()
    subscriber.register(api, url=f"{subscriber.url}?token={(token := ids.random_token(16))}").replies += [500]
    with services["ingest"].smtp() as client:
        with pytest.raises(SMTPAuthenticationError):
            client.login(mailbox.id, wrong_key)
        client.login(mailbox.id, api.key)
        client.sendmail("app@example.com", [someone()], letter(subject, body))
        client.docmd(body)
    link = ok(api.get(f"/api/messages/{mailbox.wait()['emailId']}/raw"))["url"]
    api.download(link)
    api.get("/api/json", params={"apikey": api.key, "namespace": mailbox.id})
    api.get("/api/mailboxes", headers={"X-API-Key": wrong_key})
    api.post("/api/send", content=f'{{"text": "{body}"')
    relay.at_data[refusing := someone()].append(f"554 5.7.1 Not {body}")
    for recipient, status in ((someone(), "sent"), (refusing, "failed")):
        api.wait_for_status(api.send_email(recipient, subject=subject, text=body)["emailId"], status)
    subscriber.wait_for("email.received", count=2)
    subscriber.wait_for("email.sent")

    secrets = [
        *(subject, body, api.key, wrong_key, token, subscriber.callback["secret"]),
        max((value for (value,) in parse_qs(urlsplit(link).query).values()), key=len),
        *(
            settings["secret_key"],
            urlsplit(settings["s3_url"]).password,
            urlsplit(settings["nats_url"]).username,
        ),
        *(relay.password, urlsplit(settings["relay_url"]).password),
    ]
    for process in services.values():
        output = process.output()
        entries = [json.loads(line) for line in output.split("\n")[:-1]]

        assert entries
        assert all({"event", "level", "timestamp"} <= entry.keys() for entry in entries)
        assert [secret for secret in secrets if secret in output] == []


def test_a_scraper_that_hangs_up_leaves_no_line(services):
    quota = services["quota"]
    address, before = urlsplit(quota.metrics_url), len(quota.output())

    for _ in range(5):
        with socket.create_connection((address.hostname, address.port)) as scraper:
            # With no lingering, closing resets the connection.
            scraper.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            scraper.sendall(b"GET /metrics HTTP/1.1\r\n")
    assert quota.metric("mailrig_service_ready") == 1

    assert "Traceback" not in quota.output()[before:]
