"""Sending, release and chaos, beside Mailpit."""

import base64
import smtplib

import pytest

from tests.adoption.mailpit.comparing import (
    MESSAGES,
    anything,
    compare_whole,
)
from tests.adoption.mailpit.mails import ANN, GIF, MAILS

SENT = {
    "From": {"Email": "app@example.com", "Name": "Jürgen, the app"},
    "To": [{"Email": "ann+sent@example.com", "Name": "Ann"}, {"Email": "root@intranet"}],
    "Cc": [{"Email": "carol@example.net"}],
    "Bcc": ["dan@hidden.example"],
    "ReplyTo": [{"Email": "help@app.example", "Name": "Help"}],
    "Subject": "Sent über HTTP",
    "Text": "One line\nand another",
    "HTML": '<p>Hi</p>\n<img src="cid:logo">',
    "Tags": ["by http", "Two"],
    "Headers": {
        "X-Test": "1",
        "Message-ID": "<sent@app.example>",
        "List-Unsubscribe": "<https://a.example/u>",
    },
    "Attachments": [
        {"Content": base64.b64encode(GIF).decode(), "Filename": "logo.gif", "ContentID": "logo"},
        {"Content": "data:application/pdf;base64,JVBERi0=", "Filename": "a.pdf"},
        {"Content": "AAEC", "Filename": "b", "ContentType": "application/x-own"},
    ],
}
LEAST = {"from": {"email": "app@example.com"}, "to": [{"email": "ann@example.com"}]}


@pytest.mark.parametrize(
    "mail",
    [
        SENT,
        LEAST,
        LEAST | {"HTML": "<h1>Only</h1><p>HTML</p>", "Cc": None},
        LEAST | {"Text": "Grüße\nin two lines\n"},
        LEAST | {"Text": "Ends\r\nas on the wire"},
        {"From": {"Email": "app@example.com"}, "Bcc": ["dan@hidden.example"], "Text": "Blind"},
    ],
)
def test_sending(empty, mail):
    for answer, ids in zip(empty.answers("POST", "/api/v1/send", mail), empty.ids, strict=True):
        ids["<sent>"] = answer["json"]["ID"]
    excuses = [
        ("Sending", r"(^json|messages\.0)\.Size$", anything),
        ("Sending", r"^json\.Inline\.0\.PartID$", anything),
        ("Sending", "^bytes$", lambda theirs, ours: theirs == ours.replace(b"/part/1.2.2", b"/part/1.2")),
        (
            "Sending",
            r"^json\.(Content-Type|Content-Transfer-Encoding|From|To|Cc|Reply-To|Subject|Date)(\.0)?$",
            lambda *_: True,
        ),
    ]

    empty.same("GET", MESSAGES, excuses=excuses[:1])
    compare_whole(empty, "sent", excuses)


@pytest.mark.parametrize(
    "fault",
    [
        {"from": {}},
        {"to": []},
        {"to": [{"email": "not an address"}]},
        {"to": "ann@example.com"},
        {"Bcc": ["@"]},
        {"Headers": {"subject": "Twice"}},
        {"Headers": {"X-Tags": "a"}, "Tags": ["b"]},
        {"Attachments": [{"Content": "!!", "Filename": "a"}]},
    ],
)
def test_a_send_that_is_refused(empty, fault):
    assert empty.same("POST", "/api/v1/send", LEAST | fault)["json"]["Error"]
    assert empty.same("GET", MESSAGES)["json"]["total"] == 0


def test_release(empty, relay, someone):
    empty.deliver("plain", *MAILS["plain"])
    to, refused = someone(), someone()
    relay.at_rcpt[refused] += ["550 5.1.1 Nobody"] * 2

    for recipients in ([to], [], ["not an address"], [refused]):
        empty.same("POST", "/api/v1/message/<plain>/release", {"To": recipients})

    assert [b"100% due_now" in each.message for each in relay.to(to)] == [True, True]
    empty.same("GET", MESSAGES)


def test_chaos(empty):
    def codes(side):
        with side.smtp() as client:
            try:
                client.login(*side.login)
            except smtplib.SMTPAuthenticationError as refusal:
                return [refusal.smtp_code]
            return (
                [code]
                if (code := client.mail("app@example.com")[0]) != 250
                else [250, client.rcpt(ANN[0])[0]]
            )

    for triggers, expected in [
        ({"Recipient": {"ErrorCode": 550, "Probability": 100}}, [250, 550]),
        ({"sender": {"probability": 100}}, [451]),
        ({"Sender": {"ErrorCode": 399, "Probability": 0}}, [451]),
        ({"Sender": {"ErrorCode": 451, "Probability": 101}}, [451]),
        ({"Authentication": {"Probability": 100}}, [535]),
        ({}, [250, 250]),
    ]:
        empty.same("PUT", "/api/v1/chaos", triggers)
        empty.same("GET", "/api/v1/chaos")
        assert [codes(side) for side in empty.sides] == [expected] * 2
        empty.same("POST", "/api/v1/send", LEAST, excuses=[("Ids", "ID$", anything)])
