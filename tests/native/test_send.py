import base64
import email
import email.policy
import json
import re

import pytest

from tests.harness.api import Mailbox, ok, refused


def test_a_send_to_a_mailbox_lands_there_under_the_returned_id(api, mailbox):
    html = (
        '<p><a href="https://app.example.com/r?t=1&amp;u=2" onclick="x()">Reset</a><script>x()</script></p>'
    )
    sent = api.send_email(mailbox.address("reset"), html=html, headers={"X-E2E-Config": "reset-flow"})

    message = mailbox.wait()
    content = message.pop("content")

    assert message == {
        "emailId": sent["emailId"],
        "status": "received",
        "mailbox": mailbox.id,
        "from": sent["from"],
        "to": [mailbox.address("reset")],
        "subject": "Hello",
        "time": message["time"],
        "subaddress": "reset",
    }
    assert api.status(sent["emailId"]) == message | {"messageId": content["headers"]["message-id"]}
    assert content == api.content(sent["emailId"])
    assert content["text"] == "Hi"
    assert content["html"] == '<p><a href="https://app.example.com/r?t=1&amp;u=2">Reset</a></p>'
    assert content["links"] == ["https://app.example.com/r?t=1&u=2"]
    assert content["headers"]["x-e2e-config"] == "reset-flow"
    assert [content[f"{check}Result"] for check in ("spf", "dkim", "dmarc")] == [None] * 3
    assert Mailbox(api, sent["mailbox"]).messages() == []


@pytest.mark.parametrize(
    ("given", "local"),
    [(None, "[a-z0-9]{6}"), ("newsletter", "newsletter"), ("News <someone@example.org>", "someone")],
)
def test_a_sender_without_a_mailbox_gets_a_new_one(api, mailbox, given, local):
    sent = api.send_email(mailbox.address(), from_=given)

    assert re.fullmatch(rf"{local}\+{sent['mailbox']}@mailrig\.test", sent["from"])
    assert sent["mailbox"] != mailbox.id
    assert ok(api.get(f"/api/mailboxes/{sent['mailbox']}"))["enabled"]


def test_a_sender_with_a_mailbox_is_used_as_it_is(api, mailbox):
    sent = api.send_email(mailbox.address(), from_=f'"Zoë, of Sales" <{mailbox.address("zoe")}>')

    assert (sent["from"], sent["mailbox"]) == (mailbox.address("zoe"), mailbox.id)
    assert mailbox.wait(status="received")["content"]["headers"]["from"].startswith("Zoë, of Sales")


def test_each_mailbox_gets_its_own_copy_and_none_sees_the_bcc(api):
    first, second, copied, hidden = (api.new_mailbox() for _ in range(4))

    sent = api.send_email(
        [f"First <{first.address()}>", second.address()], cc=copied.address(), bcc=[hidden.address()]
    )

    copies = [each.wait() for each in (first, second, copied, hidden)]
    assert copies[0]["emailId"] == sent["emailId"]
    assert len({copy["emailId"] for copy in copies}) == 4
    for copy in copies:
        assert copy["to"] == [first.address(), second.address()]
        assert copy["content"]["cc"] == [copied.address()]
        assert hidden.id.encode() not in api.raw(copy["emailId"])
    assert hidden.id not in json.dumps(copies[:3])
    assert copies[3]["content"]["envelope"]["to"] == [hidden.address()]


def test_an_inline_attachment_arrives_byte_for_byte(api, mailbox):
    data = bytes(range(256)) * 40
    attachment = {"name": "größe.bin", "content": base64.b64encode(data).decode(), "contentType": "image/png"}

    api.send_email(mailbox.address(), attachments=[attachment])

    parsed = email.message_from_bytes(api.raw(mailbox.wait()["emailId"]), policy=email.policy.default)
    (part,) = parsed.iter_attachments()
    assert (part.get_filename(), part.get_content_type(), part.get_content()) == (
        "größe.bin",
        "image/png",
        data,
    )


def test_an_inline_attachment_must_be_under_a_mebibyte(api, mailbox):
    def send(size):
        attachments = [{"name": "a", "content": base64.b64encode(bytes(size)).decode()}]
        return api.post(
            "/api/send", json={"to": mailbox.address(), "subject": "", "attachments": attachments}
        )

    ok(send(2**20 - 1))
    assert "attachments[0].content" in refused(send(2**20), 413)


def test_a_send_to_an_unknown_or_disabled_mailbox_fails_with_a_reason(api, mailbox):
    ok(api.delete(mailbox.path))

    for to, reason in [(mailbox.address(), "is disabled"), (f"a+{'b' * 16}@mailrig.test", "does not exist")]:
        sent = api.send_email(to)
        status = api.settled(sent["emailId"])
        assert (status["status"], status["mailbox"]) == ("failed", sent["mailbox"])
        assert reason in status["reason"]
    assert mailbox.messages() == []


def test_an_outside_send_fails_and_names_the_setting_when_no_route_is_set(api):
    status = api.settled(api.send_email("someone@example.com")["emailId"])

    assert status["status"] == "failed"
    assert "MAILRIG_RELAY_URL" in status["reason"]
    assert api.usage()["day"]["sent"] == 0


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"to": None}, "to"),
        ({"to": []}, "to"),
        ({"to": 7}, "to"),
        ({"to": "not an address"}, "to"),
        ({"to": "a@example.com\r\nBcc: b@example.com"}, "to"),
        ({"cc": ["a@example.com", "b@"]}, "cc"),
        ({"bcc": "@example.com"}, "bcc"),
        ({"subject": None}, "subject"),
        ({"subject": "one\ntwo"}, "subject"),
        ({"text": {"$ne": 1}}, "text"),
        ({"from": f"a+{'b' * 16}@mailrig.test"}, "from"),
        ({"from": "a b"}, "from"),
        ({"from": "Name\r\n <a@example.com>"}, "from"),
        ({"headers": {"Bcc": "a@example.com"}}, "headers"),
        ({"headers": {"X-A\r\nB": "c"}}, "headers"),
        ({"headers": {"X-A": "b\r\nC: d"}}, "headers.X-A"),
        ({"attachments": [{"content": "AA=="}]}, "attachments[0].name"),
        ({"attachments": [{"name": "a"}]}, "attachments[0].content"),
        ({"attachments": [{"name": "a", "content": "%%%"}]}, "attachments[0].content"),
        ({"attachments": [{"name": "a\nb", "content": "AA=="}]}, "attachments[0].name"),
        (
            {"attachments": [{"name": "a", "content": "", "contentType": "a\r\nb"}]},
            "attachments[0].contentType",
        ),
    ],
)
def test_a_bad_field_gets_400_by_name_and_leaves_no_mailbox_behind(api, change, field):
    reply = api.post("/api/send", json={"to": "a@example.com", "subject": "Hi", **change})

    assert refused(reply, 400).startswith(f"{field}: ")
    assert ok(api.get("/api/mailboxes"))["mailboxes"] == []


@pytest.mark.parametrize(
    "body", [b"{", b"[]", b"null", b'{"to": "\xff"}', b'{"subject": "\\ud800"}', b"[" * 9999]
)
def test_a_body_that_is_no_json_object_gets_400(api, body):
    assert re.match("Malformed JSON|body: ", refused(api.post("/api/send", content=body), 400))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_as_windows_tools_save_it_is_read(api, mailbox, encoding):
    body = json.dumps({"to": mailbox.address(), "subject": "Grüße"}, ensure_ascii=False)

    ok(api.post("/api/send", content=body.encode(encoding)))

    assert mailbox.wait()["subject"] == "Grüße"


def test_limits_are_named_and_a_body_is_cut_off_while_it_is_read(replica, api):
    limited, send = replica.api(api.key), {"to": "a@example.com", "subject": ""}
    endless = (b" " * 65536 for _ in range(64))

    assert "MAILRIG_MAX_MESSAGE_BYTES" in refused(limited.post("/api/send", content=endless), 413)
    too_long = send | {"text": "a" * 100_001}
    assert "MAILRIG_MAX_MESSAGE_BYTES" in refused(limited.post("/api/send", json=too_long), 413)
    too_many = send | {"cc": [f"{n}@example.com" for n in range(5)]}
    assert "MAILRIG_MAX_RECIPIENTS" in refused(limited.post("/api/send", json=too_many), 400)
