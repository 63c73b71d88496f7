import json
import smtplib
from datetime import UTC, datetime

import dkim
import pytest

from mailrig_gateway.mailbaby.dates import read_date
from mailrig_mail.authentication import signing
from tests.harness.api import ok
from tests.harness.fuzzing import fuzz
from tests.harness.mail import letter, shared
from tests.harness.processes import command
from tests.harness.reports import bounce
from tests.harness.waiting import until


def send(api, to, path="/mail/send", **fields):
    fields = {name.removesuffix("_"): value for name, value in fields.items()}
    return api.post(
        path, json={"from": "app@example.org", "to": to, "subject": "Hello", "body": "Hi", **fields}
    )


def error(reply, status=400):
    assert ok(reply, status)["code"] == status
    return reply.json()["message"]


def log(api, **parameters):
    return ok(
        api.get("/mail/log", params={name.removesuffix("_"): value for name, value in parameters.items()})
    )


def order_of(api):
    return ok(api.get(f"/mail/{ok(api.get('/mail'))[0]['id']}"))


def test_ping_needs_no_key_and_the_rest_does(outbound):
    assert outbound.api(None).get("/ping").text == "Server is up and running"
    assert "API key" in error(outbound.api(None).get("/mail"), 401)


def test_the_operator_adds_and_cancels_orders(outbound, api, mailbox):
    def operate(*arguments):
        return json.loads(
            command("account", *arguments, "--org", api.org, "--data-dir", outbound.data_dir, "--json").stdout
        )

    first, second = order_of(api), operate("add", "--comment", "newsletters")
    assert ok(api.get(f"/mail/{second['id']}")) == second
    assert (first["status"], first["username"]) == ("active", f"mb{first['id']}")
    operate("cancel", first["id"])

    assert [each["status"] for each in ok(api.get("/mail"))] == ["canceled", "active"]
    assert "canceled" in error(send(api, mailbox.address(), id=first["id"]))
    ok(send(api, mailbox.address()))
    assert (log(api)["emails"][0]["user"], log(api, id=first["id"])["total"]) == (second["username"], 0)
    with outbound.smtp() as client, pytest.raises(smtplib.SMTPAuthenticationError):
        client.login(first["username"], first["password"])


@pytest.mark.parametrize(
    ("body", "kind"), [("<h1>Hi</h1>", "html"), ("Write to <jo@example.com> if 1 < 2", "text")]
)
def test_send_detects_html_and_sets_reply_to(api, mailbox, body, kind):
    mail_id = ok(send(api, [mailbox.address()], body=body))["text"]

    content = mailbox.wait()["content"]
    assert (len(mail_id), content[kind], content["headers"]["reply-to"]) == (18, body, "app@example.org")


@pytest.mark.parametrize(
    "form",
    [
        "to=Joe <{a}>, {b}",
        "to={a}&to={b}",
        "to[]={a}&to[]={b}",
        "to[1][email]={b}&to[0][name]=Joe&to[0][email]={a}",
        "to[][email]={a}&to[][name]=Joe&to[][email]={b}",
        'to=[{{"email": "{a}"}}, {{"email": "{b}"}}]',
    ],
)
def test_advsend_takes_every_way_to_write_a_form(api, mailbox, form):
    to = {name: f"{mailbox.id}.{name}@mailrig.test" for name in "ab"}
    rest = "subject=Gr%C3%BC%C3%9Fe&body=Hi&from[email]=app@example.org"
    rest += "&attachments[0][filename]=a.bin&attachments[0][data]=+/8="
    headers = {"Content-Type": "application/x-www-form-urlencoded"}

    ok(api.post("/mail/advsend", content=f"{form.format(**to)}&{rest}", headers=headers))

    content = mailbox.wait()["content"]
    assert (content["to"], content["subject"]) == (list(to.values()), "Grüße")
    assert api.download(content["attachments"][0]["url"]).content == b"\xfb\xff"


@pytest.mark.parametrize("encoding", ["json", "files"])
def test_rawsend_keeps_the_bytes_but_for_bcc_so_a_signature_still_verifies(
    relay, api, domain, someone, encoding
):
    key, to, bcc = signing.new_key(), someone(), someone()
    signed = signing.sign(letter("Grüße", ".\ndot ", From=f"app@{domain}", To=to), domain, "own", key)
    raw = f"Bcc: {bcc}\r\n".encode() + signed
    body = {"raw_email": raw.decode().replace("\r\n", "\n") if encoding == "json" else (None, raw)}

    ok(api.post("/mail/rawsend", **{encoding: body}))

    taken = relay.wait_for(to)
    assert (taken.recipients, taken.message) == ([to, bcc], signed)
    assert dkim.verify(taken.message, dnsfunc=lambda name, timeout: signing.public_record(key).encode())


def test_a_multipart_form_may_have_hundreds_of_fields(api, mailbox):
    fields = [("from", "app@example.org"), ("subject", "Many"), ("body", "Hi")]
    fields += [("to[]", mailbox.address(f"n{number}")) for number in range(150)]

    ok(api.post("/mail/send", files=[(name, (None, value)) for name, value in fields]))

    assert len(mailbox.wait(subject="Many")["to"]) == 150


def test_mail_that_leaves_must_be_from_the_orgs_own_alone(api, domain, someone):
    assert "verified" in error(send(api, someone()))
    for authors in (
        "From: a@example.org",
        f"From: a@{domain}\nFrom: b@example.org",
        f"From: a@{domain}\nX: y\rFrom: b@example.org",
        "X: y",
    ):
        raw = f"{authors}\nTo: {someone()}\n\nHi"
        assert error(api.post("/mail/rawsend", json={"raw_email": raw})).startswith("raw_email: ")


def test_an_orders_login_submits_over_smtp_under_the_same_rules(outbound, relay, api, domain, someone):
    order, to, denied = order_of(api), someone(), someone()
    ok(api.post("/mail/rules", data={"type": "destination", "data": denied}))

    with outbound.smtp() as client:
        with pytest.raises(smtplib.SMTPAuthenticationError):
            client.login(order["username"], api.key)
        client.login(order["username"], order["password"])
        client.sendmail(f"bounces@{domain}", [to], letter(From=f"app@{domain}"))
        for recipient, author in ((denied, f"app@{domain}"), (to, "app@example.org")):
            with pytest.raises(smtplib.SMTPDataError, match="550"):
                client.sendmail(f"app@{domain}", [recipient], letter(From=author))

    assert relay.wait_for(to).message.endswith(letter(From=f"app@{domain}"))
    (row,) = log(api, from_=f"bounces@{domain}", headerfrom=f"app@{domain}")["emails"]
    assert (row["transtype"], row["user"], api.usage()["day"]["sent"]) == ("ESMTPA", order["username"], 1)


def test_the_log_has_each_recipients_real_reply_and_every_filter(relay, api, mailbox, domain, someone):
    taken, dead = someone(), someone()
    relay.at_rcpt[dead] = ["550 5.1.1 No such user"]
    first = ok(send(api, [taken, dead, mailbox.address()], from_=f"app@{domain}", subject="First"))["text"]
    second = ok(send(api, mailbox.address(), "/mail/advsend", replyto="desk@example.org"))["text"]
    until(lambda: None not in [row["delivered"] for row in log(api)["emails"]])

    rows = log(api, dir="asc")["emails"]

    assert [
        (row["id"], row["seq"], row["to"], row["delivered"], row["code"], row["response"]) for row in rows
    ] == [
        (first, 1, taken, 1, 250, "250 2.0.0 Taken"),
        (first, 2, dead, 0, 550, "550 5.1.1 No such user"),
        (first, 3, mailbox.address(), 1, None, None),
        (second, 1, mailbox.address(), 1, None, None),
    ]
    filters = [
        ({"mailid": first}, 3),
        ({"mailid": first, "groupby": "message"}, 1),
        ({"to": mailbox.address(), "groupby": "message"}, 2),
        ({"from": f"APP@{domain}"}, 3),
        ({"subject": "First"}, 3),
        ({"subject": "Firs"}, 0),
        ({"messageId": rows[3]["messageId"][3:12].upper()}, 1),
        ({"messageId": ".*\0"}, 0),
        ({"replyto": "desk@example.org"}, 1),
        ({"headerfrom": "app@example.org"}, 1),
        ({"delivered": 0}, 1),
        ({"mx": "127.0.0.1"}, 2),
        ({"origin": "127.0.0.2"}, 0),
        ({"startDate": "last monday", "endDate": rows[3]["time"]}, 4),
        ({"endDate": "yesterday"}, 0),
    ]
    assert [(each, log(api, **each)["total"]) for each, _ in filters] == filters
    assert log(api, skip=1, limit=1) == {"total": 4, "skip": 1, "limit": 1, "emails": [rows[2]]}
    for name in ("id", "origin", "from", "startDate", "delivered", "groupby"):
        assert error(api.get("/mail/log", params={name: "7x"})).startswith(f"{name}: ")
    for window in ("all", "billing", "month", "7d", "24h", "day", "1h"):
        assert ok(api.get("/mail/stats", params={"time": window})) == {
            **{"time": window, "usage": 2, "currency": "USD", "cost": 0, "received": 2, "sent": 2},
            "volume": {
                "to": {taken: 1, dead: 1, mailbox.address(): 2},
                "from": {f"app@{domain}": 1, "app@example.org": 1},
                "ip": {"127.0.0.1": 2},
            },
        }


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1704067200", "2024-01-01T00:00:00"),
        ("2024-01-15", "2024-01-15T00:00:00"),
        ("2024-01-15T10:00:00+02:00", "2024-01-15T08:00:00"),
        ("15 January 2024 3pm", "2024-01-15T15:00:00"),
        ("Mon, 15 Jan 2024 10:00:00 +0000", "2024-01-15T10:00:00"),
        ("now", "2026-12-21T12:30:00"),
        ("yesterday noon", "2026-12-20T12:00:00"),
        ("last monday", "2026-12-14T00:00:00"),
        ("Monday", "2026-12-21T00:00:00"),
        ("next monday", "2026-12-28T00:00:00"),
        ("last friday 14:00", "2026-12-18T14:00:00"),
        ("-1 week 2 days", "2026-12-16T12:30:00"),
        ("3 hours ago", "2026-12-21T09:30:00"),
        ("2024-01-15 +1 day", "2024-01-16T00:00:00"),
        ("first day of last month", "2026-11-01T12:30:00"),
    ],
)
def test_dates_are_read_as_strtotime_reads_them(text, expected):
    seconds = read_date(text, datetime(2026, 12, 21, 12, 30, tzinfo=UTC))

    assert seconds == datetime.fromisoformat(f"{expected}Z").timestamp()


@pytest.mark.parametrize(
    ("kind", "data"),
    [("email", "App@example.org"), ("domain", "example.org"), ("startswith", "ap"), ("destination", None)],
)
def test_a_deny_rule_stops_every_dialect_until_it_is_deleted(api, mailbox, kind, data):
    to = mailbox.address()
    rule_id = ok(api.post("/mail/rules", json={"type": kind, "data": data or to}))["text"]
    other = {"from": "app@example.org", "to": to, "subject": "", "text": ""}

    assert [each["id"] for each in ok(api.get("/mail/rules"))] == [rule_id]
    assert f"{kind} rule {rule_id}" in error(send(api, to))
    assert [api.post(path, json=other).status_code for path in ("/api/send", "/v1/email/send")] == [403, 400]
    assert ok(send(api, mailbox.address("other"), from_="zed@sub.example.org"))
    ok(api.delete(f"/mail/rules/{rule_id}"))
    assert error(api.delete(f"/mail/rules/{rule_id}"), 404)
    assert ok(send(api, to))


def test_the_three_kinds_of_block_and_delisting(outbound, relay, api, mailbox, domain, someone):
    sender, dead = f"app@{domain}", someone()
    ok(send(api, dead, from_=sender))
    outbound.deliver([relay.wait_for(dead).sender], bounce(dead), sender="")

    assert "suppressed" in error(send(api, dead, from_=sender))
    assert "trap" in error(send(api, "anyone@trap.example", from_=sender))
    for subject in ["smtp test"] * 5 + ["socks5 test"] * 4 + ["harmless"] * 5:
        ok(send(api, mailbox.address(), from_=sender, subject=subject))

    blocks = ok(api.get("/mail/blocks"))
    assert [[each["to"] for each in blocks[kind]] for kind in ("local", "mbtrap")] == [
        [f"['{dead}']"],
        ["['anyone@trap.example']"],
    ]
    assert blocks["subject"] == [{"from": sender, "subject": "smtp test"}]
    ok(outbound.new_org().post("/mail/blocks/delete", json={"email": sender}))
    assert ok(api.get("/mail/blocks")) == blocks
    ok(api.post("/mail/blocks/delete", data={"email": sender}))
    assert ok(api.get("/mail/blocks")) == {"local": [], "mbtrap": [], "subject": []}


def test_schemathesis_with_mailbabys_own_document(outbound, api, mailbox, tmp_path):
    ok(send(api, mailbox.address()))
    ok(api.post("/mail/rules", json={"type": "domain", "data": "example.net"}))
    document = str(shared("specs/mailbaby.openapi.json"))

    assert "Tested: 13" in fuzz(tmp_path, document, outbound.url, "--header", f"X-API-KEY: {api.key}")
