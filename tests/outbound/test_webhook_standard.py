"""The published libraries of Standard Webhooks verify what mailrig posts."""

import json

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from mailrig_contracts import ids
from mailrig_contracts.events import callbacks
from mailrig_webhooks.standard import standard_headers
from tests.harness import node
from tests.harness.api import ok
from tests.harness.mail import letter
from tests.harness.peers import node_package
from tests.harness.waiting import until

IN_NODE = """
const { Webhook } = require("standardwebhooks");
const [secret, body, headers] = JSON.parse(process.argv[1]);
try {
  console.log(JSON.stringify(new Webhook(secret).verify(body, headers)));
} catch (error) {
  console.log(JSON.stringify(error.message));
}
"""
FORGED = "No matching signature found"


def in_python(secret, body, headers):
    try:
        return Webhook(secret).verify(body, dict(headers))
    except WebhookVerificationError as error:
        return str(error)


def in_node(secret, body, headers):
    given = json.dumps([secret, body.decode(), dict(headers)])
    return json.loads(
        node.run(["node", "--eval", IN_NODE, given], node_package("standardwebhooks").parents[1])
    )


@pytest.fixture(params=[in_python, in_node])
def verify(request):
    return request.param


def test_every_attempt_verifies_under_one_id_and_a_forgery_does_not(mailbox, hooks, verify):
    hooks.replies, secret = [500], hooks.callback["secret"]

    mailbox.receive(letter())

    for post in (posts := hooks.wait_for("email.received", 2)):
        assert verify(secret, post.raw, post.headers) == post.body
    named = {post.headers[name] for post in posts for name in ("webhook-id", "X-Webhook-Id")}
    assert named == {post.body["id"]}
    assert verify(secret, post.raw + b" ", post.headers) == FORGED
    assert verify(ids.new_callback_secret(), post.raw, post.headers) == FORGED


def test_a_webhook_of_the_mailforge_dialect_verifies_too(api, subscriber):
    secret = ok(api.post("/v1/webhooks", json={"url": subscriber.url, "events": ["queued"]}), 201)["secret"]

    api.send_email("delivered@mailrig.test")

    (post,) = until(lambda: subscriber.posts, "the webhook")
    assert in_python(secret, post.raw, post.headers) == post.body


def test_a_secret_in_the_form_of_the_first_release_verifies_a_body_that_is_not_ascii(verify):
    secret, body = "whsec_" + "Zq07aB9x" * 5, '{"recipient":"zoë@例え.test"}'
    webhook = callbacks.Webhook(id="del_1", event="sent", email_id=None, body=body)

    assert verify(secret, body.encode(), standard_headers(secret, webhook)) == json.loads(body)
