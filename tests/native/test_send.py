import base64
import email
import email.policy
import hashlib
import json
import re
from email.header import decode_header, make_header

import pytest

from mailrig_contracts import subjects
from mailrig_contracts.events import catalog
from mailrig_contracts.events.requests import RequestCompleted
from tests.harness.api import Mailbox, ok, refused

DOT = {"name": "dot.png", "content": "ZG90"}


def parsed(api, email_id):
    return email.message_from_bytes(api.raw(email_id), policy=email.policy.default)


def outline(part):
    children = [outline(each) for each in part.iter_parts()]
    return (
        {part.get_content_subtype(): children} if children else part.get_filename() or part.get_content_type()
    )


def test_a_send_to_a_mailbox_lands_there_under_the_returned_id(api, mailbox):
    html = (
        '<p><a href="https://app.example.com/r?t=1&amp;u=2" onclick="x()">Reset</a><script>x()</script></p>'
    )
    sent = api.send_email(mailbox.address("reset"), html=html, headers={"X-E2E-Config": "reset-flow"})

    message = mailbox.wait()
    content = message.pop("content")

    assert message == {
        "sequence": api.status(message["emailId"])["sequence"],
        "read": False,
        "tags": [],
        "size": len(api.raw(message["emailId"])),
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

    (part,) = parsed(api, mailbox.wait()["emailId"]).iter_attachments()
    assert (part.get_filename(), part.get_content_type(), part.get_content()) == (
        "größe.bin",
        "image/png",
        data,
    )


def test_files_with_a_content_id_stand_beside_the_html_that_shows_them(api, mailbox):
    form = {"files": {"file": ("big.png", b"big")}, "data": {"mailbox": mailbox.id}}
    staged = ok(api.post("/api/attachments/upload", **form))["attachmentId"]
    attachments = [
        DOT | {"name": "terms.pdf"},
        DOT | {"contentId": "<dot@app>"},
        {"name": "big.png", "attachmentId": staged, "contentId": "cid:big%40app"},
    ]

    sent = api.send_email(
        mailbox.address(), html='<img src="cid:dot@app"><img src="cid:big@app">', attachments=attachments
    )

    content = mailbox.wait()["content"]
    bodies = {"alternative": ["text/plain", {"related": ["text/html", "dot.png", "big.png"]}]}
    assert outline(parsed(api, sent["emailId"])) == {"mixed": [bodies, "terms.pdf"]}
    found = [(each["contentId"], each["inline"]) for each in content["attachments"]]
    assert found == [("dot@app", True), ("big@app", True), (None, False)]
    assert content["warnings"] == []


def test_with_no_html_a_file_keeps_its_content_id(api, mailbox):
    sent = api.send_email(mailbox.address(), attachments=[DOT | {"contentId": "dot"}])

    assert mailbox.wait()["content"]["attachments"][0]["contentId"] == "dot"
    assert outline(parsed(api, sent["emailId"])) == {"mixed": ["text/plain", "dot.png"]}


def test_a_reader_without_rfc_2231_gets_the_file_names_too(api, mailbox):
    names = ['a "b".txt', "请求书 " * 30 + ".pdf", "long " * 40 + ".txt", "a\\b.txt"]
    own = DOT | {"contentType": "image/png; name=own.png"}

    sent = api.send_email(mailbox.address(), attachments=[*(DOT | {"name": each} for each in names), own])

    *parts, last = email.message_from_bytes(api.raw(sent["emailId"])).get_payload()[1:]
    written = [part.get_param("name") for part in parts]
    assert [str(make_header(decode_header(each))) for each in written] == names
    assert last["Content-Type"] == own["contentType"]


def test_an_answer_goes_to_the_reply_to_of_a_send(api, mailbox):
    desk = api.new_mailbox()
    sent = api.send_email(mailbox.address(), replyTo=f"Zoë <{desk.address()}>")
    assert mailbox.wait()["content"]["headers"]["reply-to"] == f"Zoë <{desk.address()}>"

    answer = {"text": "Yes", "replyTo": ["a@example.com", "b@example.com"], "quote": True}
    replied = ok(api.post(f"/api/messages/{sent['emailId']}/reply", json=answer))

    assert desk.wait()["content"]["headers"]["reply-to"] == "a@example.com, b@example.com"
    assert [each.partition(";")[0] for each in replied["warnings"]] == ["quote: was ignored"]


def test_ignored_fields_are_listed_with_the_one_that_was_meant(api, mailbox):
    strays = {"body": "Hi", "reply_to": "a@example.com", "htmlBody": "Hi", "CC": None, "atachments": []}
    file = DOT | {"cid": "dot", "content_type": "image/png"}

    warnings = api.send_email(mailbox.address(), **strays, inReplyTo="<a@b>", attachments=[file])["warnings"]

    assert warnings == [
        "body: was ignored; did you mean text or html?",
        "reply_to: was ignored; did you mean replyTo?",
        "htmlBody: was ignored; did you mean html?",
        "CC: was ignored; did you mean cc?",
        "atachments: was ignored; did you mean attachments?",
        "inReplyTo: was ignored; "
        "the fields are text, html, cc, bcc, replyTo, attachments, headers, from, to, subject",
        "attachments[0].cid: was ignored; did you mean contentId?",
    ]
    assert "warnings" not in api.send_email(mailbox.address(), headers={"X-A": "b"}, attachments=[DOT])
    many = api.send_email(mailbox.address(), **{f"{n}{'x' * 500}": 1 for n in range(99)})["warnings"]
    assert (len(many), many[-1]) == (21, "More fields were ignored.")
    assert max(map(len, many)) < 200


def test_the_ignored_fields_of_a_form_are_listed(api, mailbox):
    saved = b"From: a@example.com\r\nSubject: Hi\r\n\r\nHi\r\n"
    form = {"files": {"file": ("a.txt", b"a")}, "data": {"mailbox": mailbox.id, "contentId": "a"}}

    assert ok(api.upload(saved, to=mailbox.address(), sender="me", subject="New"))["warnings"] == [
        "sender: was ignored; did you mean from?",
        "subject: was ignored; the fields are file, from, to",
    ]
    assert "warnings" not in ok(api.upload(saved, to=mailbox.address()))
    assert ok(api.post("/api/attachments/upload", **form))["warnings"][0].startswith("contentId: was ignored")


@pytest.mark.parametrize(
    "change", [{"replyTo": "a@example.com"}, {"attachments": [DOT | {"contentId": "a"}]}]
)
def test_an_idempotency_key_covers_reply_to_and_content_ids(api, mailbox, change):
    body, key = {"to": mailbox.address(), "subject": "Hi", "attachments": [DOT]}, {"Idempotency-Key": "once"}
    ok(api.post("/api/send", json=body, headers=key))

    assert "different send" in refused(api.post("/api/send", json=body | change, headers=key), 409)


@pytest.mark.parametrize(
    "once_ignored", [{}, {"replyTo": "a@example.com", "attachments": [DOT | {"contentId": "a"}]}]
)
def test_an_idempotency_key_that_the_first_release_stored_still_matches(rig, api, once_ignored):
    body = {"to": "delivered@mailrig.test", "subject": "Hi", "attachments": [DOT]} | once_ignored
    first = ok(api.post("/api/send", json=body, headers={"Idempotency-Key": "new"}))
    released = (
        b"Address(name='', address='')",
        b"Draft(to=[Address(name='', address='delivered@mailrig.test')], subject='Hi', cc=[], bcc=[], "
        b"reply_to=(), text=None, html=None, files=(), headers=[])",
        *(b"'dot.png'", b"'image/png'", b"dot"),
    )

    async def store_as_released(commands):
        log, sign = commands.runtime.log, commands.runtime.signer("requests").sign
        stored = await log.last(subjects.of_org("request", api.org, subjects.digest("new")))
        await log.append(
            RequestCompleted(
                org=api.org,
                key_digest=subjects.digest("old"),
                fingerprint=sign("".join(hashlib.sha256(each).hexdigest() for each in released)),
                sequence=catalog.decode_as(RequestCompleted, stored.data).sequence,
            )
        )

    rig.with_commands(store_as_released)

    old = {"Idempotency-Key": "old"}
    assert ok(api.post("/api/send", json=body, headers=old)) == first
    refused(api.post("/api/send", json=body | {"subject": "Other"}, headers=old), 409)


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
        ({"replyTo": "nobody"}, "replyTo"),
        ({"attachments": [DOT | {"contentId": "<>"}]}, "attachments[0].contentId"),
        ({"attachments": [DOT | {"contentId": "my logo"}]}, "attachments[0].contentId"),
        ({"attachments": [DOT | {"contentId": "cid:a%0D%0AX:b"}]}, "attachments[0].contentId"),
        ({"attachments": [DOT | {"contentId": "a"}, DOT | {"contentId": "<a>"}]}, "attachments[1].contentId"),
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
