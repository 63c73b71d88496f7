"""A replica that has as much as it may hold refuses more, for now."""

import smtplib
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.harness.api import Mailbox, refused
from tests.harness.mail import letter
from tests.harness.processes import Run
from tests.harness.waiting import PATIENCE, until


@pytest.fixture(scope="module")
def tight(rig, start_for_module):
    return start_for_module(Run(rig, "gateway", "ingest", max_buffered_bytes=50_000, max_http_requests=2))


def test_bytes_beyond_the_budget_get_451_or_503_until_there_is_room(tight, mailbox):
    api, text = tight.api(mailbox.api.key), "A line of text\r\n" * 1000
    send = {"to": mailbox.address(), "subject": "over HTTP", "text": text}

    with tight.smtp() as holder:
        holder.mail("app@example.com"), holder.rcpt(mailbox.address()), holder.docmd("DATA")
        # Alone, it may go over the budget.
        holder.send(letter("held", text * 4))
        reply = until(lambda: (got := api.post("/api/send", json=send)).status_code != 200 and [got])[0]
        with pytest.raises(smtplib.SMTPDataError, match=r"451.*MAILRIG_MAX_BUFFERED_BYTES"):
            tight.deliver([mailbox.address()], letter("refused", text))
        holder.send(b".\r\n")
        assert holder.getreply()[0] == 250

    assert "MAILRIG_MAX_BUFFERED_BYTES" in refused(reply, 503)
    assert reply.headers["retry-after"] == "1"
    tight.deliver([mailbox.address()], letter("later", text))
    assert [each for each in mailbox.subjects() if each != "over HTTP"] == ["later", "held"]


def test_a_request_that_outlasts_a_shutdown_gets_503(start, rig, api):
    stopping = start(Run(rig, "gateway"))
    head = f"POST /api/send HTTP/1.1\r\nHost: localhost\r\nX-API-Key: {api.key}\r\nContent-Length: 9\r\n"
    with socket.create_connection(("127.0.0.1", stopping.port("http")), PATIENCE) as client:
        client.sendall(f"{head}Expect: 100-continue\r\n\r\n".encode())
        assert client.recv(100).startswith(b"HTTP/1.1 100")

        assert stopping.stop() == 0

        reply = client.makefile("rb").read()
    assert reply.startswith(b"HTTP/1.1 503")
    assert b"retry-after" in reply
    assert b"shutting down" in reply


def test_requests_beyond_the_limit_get_503_and_waiters_do_when_the_replica_stops(tight, mailbox):
    api = tight.api(mailbox.api.key)

    def wait():
        # The probe below may have had its place.
        while "MAX_HTTP" in (reply := Mailbox(api, mailbox.id).query(wait=60)).text:
            pass
        return reply

    with ThreadPoolExecutor() as threads:
        waits = [threads.submit(wait) for _ in range(2)]
        reply = until(lambda: (got := api.get("/api/usage")).status_code != 200 and [got])[0]
        assert "MAILRIG_MAX_HTTP_REQUESTS" in refused(reply, 503)
        assert api.get("/health").status_code == 200

        assert tight.stop() == 0
        assert all("shutting down" in refused(each.result(), 503) for each in waits)
