import hashlib
import hmac
import re
import threading
import time

import pytest

from tests.harness.api import ok, refused
from tests.harness.mail import letter
from tests.harness.stores import traces_of
from tests.harness.subscriber import Subscriber
from tests.harness.waiting import until


def deliveries(api, hooks, status):
    def settled():
        found = ok(api.get(f"{hooks.path}/deliveries"))["deliveries"]
        return found and all(each["status"] == status for each in found) and found

    return until(settled, f"deliveries that are {status}")


def test_a_callback_is_registered_listed_and_deleted(outbound, api, hooks):
    callback = dict(hooks.callback)
    secret, _ = callback.pop("secret"), callback.pop("note")

    assert re.fullmatch(r"cb_\w+ whsec_\w+", f"{callback['id']} {secret}")
    assert (callback["url"], callback["enabled"], len(callback["events"])) == (hooks.url, True, 8)
    assert ok(api.get("/api/callbacks")) == {"callbacks": [callback]}
    stranger = outbound.new_org()
    for method, suffix in (("DELETE", ""), ("GET", "/deliveries"), ("POST", "/deliveries/del_1/retry")):
        assert refused(stranger.request(method, hooks.path + suffix), 404) == "Callback not found"
    assert [ok(api.delete(hooks.path)) for _ in range(2)] == [{"id": callback["id"], "deleted": True}] * 2
    assert ok(api.get("/api/callbacks")) == {"callbacks": []}


def test_no_secret_is_stored_or_logged_in_the_clear(outbound, api, hooks):
    secrets = (hooks.callback["secret"], api.key, "PRIVATE KEY")

    assert traces_of(outbound, *secrets) == []
    assert not any(each in outbound.output() for each in secrets)


def test_the_body_headers_and_signature_are_as_specified(api, mailbox, hooks):
    email_id = mailbox.receive(letter())["emailId"]

    (post,) = hooks.wait_for("email.received")

    timestamp = post.headers["X-Webhook-Timestamp"]
    signed = hmac.new(hooks.callback["secret"].encode(), f"{timestamp}.".encode() + post.raw, hashlib.sha256)
    assert post.headers["X-Webhook-Signature"] == f"sha256={signed.hexdigest()}"
    assert abs(int(timestamp) / 1000 - time.time()) < 300
    assert (post.headers["X-Webhook-Event"], post.headers["Content-Type"]) == (
        "email.received",
        "application/json",
    )
    assert re.fullmatch(r"del_\w+ [-\d]{10}T[:\d]{8}\.\d{3}Z", f"{post.body['id']} {post.body['occurredAt']}")
    assert post.body == {
        "id": post.headers["X-Webhook-Id"],
        "event": "email.received",
        "occurredAt": post.body["occurredAt"],
        "data": {"emailId": email_id, "organizationId": api.org, "mailbox": mailbox.id, "status": "received"},
    }


def test_a_callback_gets_only_its_orgs_later_events_of_its_kinds(outbound, api, mailbox, subscriber):
    mailbox.receive(letter("past"))
    subscriber.register(api, events=["email.received"])
    outbound.new_org().new_mailbox().receive(letter("another org's"))
    api.settled(api.send_email("delivered@mailrig.test")["emailId"])

    email_id = mailbox.receive(letter("wanted"))["emailId"]

    assert [each["emailId"] for each in deliveries(api, subscriber, "delivered")] == [email_id]
    assert len(subscriber.posts) == 1


def test_a_webhook_is_retried_under_one_id_and_no_redirect_is_followed(api, mailbox, hooks):
    hooks.replies = [500, 307]

    mailbox.receive(letter())

    (delivery,) = deliveries(api, hooks, "delivered")
    assert [(each["statusCode"], each["response"]) for each in delivery["attempts"]] == [
        (500, "thanks"),
        (307, "thanks"),
        (200, "thanks"),
    ]
    assert {(post.path, post.raw) for post in hooks.posts} == {("/hook", delivery["body"].encode())}


def test_a_webhook_that_ran_out_of_attempts_can_be_retried_by_hand(api, mailbox, hooks):
    hooks.replies = [503] * 3
    mailbox.receive(letter())
    (failed,) = deliveries(api, hooks, "failed")

    ok(api.post(f"{hooks.path}/deliveries/{failed['id']}/retry"))

    (delivered,) = deliveries(api, hooks, "delivered")
    assert [each["manual"] for each in delivered["attempts"]] == [False, False, False, True]
    assert {post.headers["X-Webhook-Id"] for post in hooks.posts} == {failed["id"]}
    assert refused(api.post(f"{hooks.path}/deliveries/del_none/retry"), 404) == "Delivery not found"


def test_a_retry_by_hand_leaves_no_record_of_an_email_deleted_meanwhile(outbound, api, mailbox, hooks):
    gate = threading.Event()
    hooks.replies = [200, lambda handler: gate.wait(60)]
    email_id = mailbox.receive(letter())["emailId"]
    (delivery,) = deliveries(api, hooks, "delivered")
    ok(api.post(f"{hooks.path}/deliveries/{delivery['id']}/retry"))
    hooks.wait_for("email.received", 2)

    ok(api.delete(f"/api/messages/{email_id}"))
    until(lambda: not any(" webhook." in each for each in traces_of(outbound, email_id)), "the erasure")
    gate.set()

    until(
        lambda: all(" emails.erased." in each for each in traces_of(outbound, email_id)), "its record to go"
    )
    assert ok(api.get(f"{hooks.path}/deliveries"))["deliveries"] == []


def test_an_endless_reply_is_cut_off(api, mailbox, hooks):
    def endless(handler):
        handler.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n")
        for _ in range(100_000):
            handler.wfile.write(b"x" * 65_536)

    hooks.replies = [endless]
    mailbox.receive(letter())

    (delivery,) = deliveries(api, hooks, "delivered")
    assert len(delivery["attempts"][0]["response"]) <= 1024


def test_a_dead_endpoint_delays_nobody_else(api, mailbox, hooks):
    gate = threading.Event()
    with Subscriber() as dead:
        dead.register(api).status = lambda handler: gate.wait(60)

        for _ in range(50):
            mailbox.receive(letter())

        hooks.wait_for("email.received", 50)
        assert len(dead.posts) < 50
        ok(api.delete(dead.path))
        gate.set()


@pytest.mark.parametrize("events", [[], ["email.opened"], "email.sent"])
def test_unknown_events_are_refused(api, events):
    assert refused(
        api.post("/api/callbacks", json={"url": "http://localhost/", "events": events}), 400
    ).startswith("events")


def test_the_number_of_callbacks_is_limited(api):
    replies = [api.post("/api/callbacks", json={"url": "http://localhost/"}) for _ in range(21)]

    assert [reply.status_code for reply in replies] == [201] * 20 + [409]
    assert "MAILRIG_MAX_CALLBACKS" in refused(replies[-1], 409)
