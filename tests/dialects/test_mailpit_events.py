"""Mailpit's WebSocket."""

import json

import httpx
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from tests.harness.api import ok
from tests.harness.mail import letter
from tests.harness.mailpit import Pit, next_event
from tests.harness.processes import Run
from tests.harness.waiting import until


@pytest.fixture
def pit(mailbox):
    with Pit.of(mailbox) as pit:
        yield pit


def close_code(socket):
    with pytest.raises(ConnectionClosed) as closed:
        next_event(socket)
    return closed.value.rcvd.code


def refusal(open_socket):
    with pytest.raises(InvalidStatus) as refused, open_socket():
        pass
    return refused.value.response


def test_it_tells_of_every_mail_of_a_burst_in_order_and_of_no_other(api, pit):
    pit.deliver(letter("Before"))
    with pit.events() as socket, pit.smtp() as client:
        api.new_mailbox().receive(letter("Another mailbox's"))
        client.login(*pit.login)
        for number in range(100):
            client.sendmail("app@example.com", ["ann@example.com"], f"Subject: {number}\r\n\r\nHi\r\n")

        assert [next_event(socket, "new")["Data"]["Subject"] for _ in range(100)] == list(
            map(str, range(100))
        )
        assert next_event(socket, "new", "stats")["Data"]["Total"] == 101


def test_it_tells_of_changes_through_the_native_api(api, pit):
    email_id = pit.deliver(letter())
    with pit.events() as socket:
        socket.send("What a client says is passed over")

        ok(api.patch(f"/api/messages/{email_id}", json={"tags": ["seen"]}))
        assert json.loads(socket.recv()) == {"Type": "update", "Data": {"ID": email_id, "Tags": ["seen"]}}
        ok(api.delete(f"/api/messages/{email_id}"))
        assert next_event(socket, "delete")["Data"] == {"ID": email_id}


def test_a_handshake_is_refused_as_any_request_is(outbound, pit):
    url = outbound.url.replace("http", "ws")

    keyless = refusal(lambda: connect(f"{url}/api/events", proxy=None))

    assert (keyless.status_code, b"--open" in keyless.body) == (401, True)
    assert refusal(lambda: pit.events(Origin="http://localhost:3000")).status_code == 403
    assert refusal(lambda: connect(f"{url}/mcp", proxy=None)).status_code == 404


def test_it_ends_when_its_key_is_revoked(outbound, api, mailbox):
    key = ok(api.post("/api/keys", json={}), 201)
    with Pit(outbound.url, outbound.smtp_port, (mailbox.id, key["apiKey"])) as pit, pit.events() as socket:
        ok(api.delete(f"/api/keys/{key['keyId']}"))

        assert close_code(socket) == 1008


def test_it_ends_when_its_mailbox_is_erased(pit, mailbox):
    with pit.events() as socket:
        mailbox.erase()

        assert close_code(socket) == 1008


def test_it_counts_as_a_request_and_ends_when_the_process_stops(outbound, mailbox, start):
    gateway = start(Run(outbound, "gateway", max_http_requests=1))
    with Pit.of(mailbox, gateway) as pit:
        with pit.events():
            assert (pit.get("/api/v1/messages").status_code, refusal(pit.events).status_code) == (503, 503)
            assert httpx.get(f"{gateway.url}/livez").status_code == 200
        until(lambda: pit.get("/api/v1/messages").status_code == 200, "the socket's end")

        with pit.events() as socket:
            email_id = pit.deliver(letter())
            assert next_event(socket, "new")["Data"]["ID"] == email_id

            assert gateway.stop() == 0
            assert close_code(socket) == 1012
