"""What Mailpit's API does here beyond Mailpit. tests/adoption compares the rest with Mailpit itself."""

import asyncio
import http.client
import smtplib

import httpx
import pytest

from bench.indexes import profile
from mailrig_runtime.settings import Settings
from tests.harness.api import ok
from tests.harness.mail import letter
from tests.harness.mailpit import Pit

MESSAGES = "/api/v1/messages"
MAIL = {"From": {"Email": "app@example.com"}, "To": [{"Email": "ann@example.com"}], "Subject": "Sent"}


@pytest.fixture
def api(rig):
    """On an instance with no route out."""
    with rig.new_org() as api:
        yield api


@pytest.fixture
def pit(mailbox):
    with Pit.of(mailbox) as pit:
        yield pit


@pytest.fixture
def other(api):
    with Pit.of(api.new_mailbox()) as pit:
        yield pit


def counts(pit):
    found = ok(pit.get(MESSAGES, params={"limit": 1}))
    return found["total"], found["unread"], found["tags"]


def test_another_mailboxs_mail_is_out_of_reach(pit, other):
    pit.deliver(letter("Mine", X_Tags="shared"))
    theirs = other.deliver(letter("Theirs", html="<p>Hi</p>", X_Tags="shared, private"))
    routes = ("", "/headers", "/raw", "/part/1", "/html-check", "/link-check", "/sa-check")

    paths = [
        *(f"/api/v1/message/{theirs}{each}" for each in routes),
        f"/view/{theirs}.html",
        f"/view/{theirs}",
    ]
    assert {pit.get(path).status_code for path in paths} == {404}
    assert pit.post(f"/api/v1/message/{theirs}/release", json={"To": ["a@example.com"]}).status_code == 404
    assert ok(pit.get("/api/v1/message/latest"))["Subject"] == "Mine"
    assert counts(pit) == (1, 0, ["shared"])
    for method, path, body in [
        ("PUT", MESSAGES, {"IDs": [theirs], "Read": True}),
        ("PUT", "/api/v1/tags", {"IDs": [theirs], "Tags": []}),
        ("DELETE", "/api/v1/tags/shared", None),
        ("DELETE", MESSAGES, {"IDs": [theirs]}),
        ("DELETE", "/api/v1/search?query=subject:theirs", None),
        ("DELETE", MESSAGES, None),
    ]:
        assert pit.request(method, path, json=body).text == "ok"
    assert (counts(pit), counts(other)) == ((0, 0, []), (1, 1, ["private", "shared"]))


def test_any_other_user_name_sees_the_orgs_catch_all(rig, api, pit):
    pit.deliver(letter("In a mailbox"))

    with Pit(rig.url, rig.smtp_port, ("ci", api.key)) as shared:
        sent = ok(shared.post("/api/v1/send", json=MAIL))["ID"]

        assert shared.subjects() == ["Sent"]
        assert ok(shared.get(f"/api/v1/message/{sent}"))["Username"] == "ci"
    assert ok(api.get("/api/messages?mailbox=catch-all"))["messages"][0]["emailId"] == sent


def test_a_refusal_says_how_to_get_in_and_makes_a_browser_ask(rig, pit):
    for reply in (httpx.get(f"{rig.url}{MESSAGES}"), httpx.post(f"{rig.url}/api/v1/send", auth=("a", "b"))):
        assert (reply.status_code, reply.headers["www-authenticate"]) == (401, 'Basic realm="mailrig"')
        assert "--open" in reply.text
    assert pit.delete(MESSAGES, headers={"Origin": "http://localhost:3000"}).status_code == 403
    assert [httpx.head(f"{rig.url}/{probe}").status_code for probe in ("livez", "readyz")] == [200, 200]


def test_mailhogs_client_gets_no_body_that_it_would_take_for_json(rig, api, pit, mailbox):
    pit.deliver(letter())
    bare = http.client.HTTPConnection(rig.url.removeprefix("http://"))

    bare.request(
        "DELETE", MESSAGES, headers={"Authorization": pit.get(MESSAGES).request.headers["authorization"]}
    )

    assert ((reply := bare.getresponse()).status, reply.read(), mailbox.messages()) == (200, b"", [])
    bare.close()


def test_plus_addresses_are_tags_here_alone_and_a_mailboxs_id_is_none(pit, mailbox):
    message = mailbox.receive(letter(X_Tags="given"), "ann+signup")

    assert message["tags"] == ["given"]
    assert (counts(pit), pit.subjects("tag:signup")) == ((1, 1, ["given", "signup"]), ["Hello"])


def test_what_a_mailbox_has_sent_is_not_in_its_inbox(api, pit, mailbox):
    sent = api.send_email("ann@example.com", from_=mailbox.address())["emailId"]

    assert [each["emailId"] for each in mailbox.messages()] == [sent]
    assert (counts(pit), pit.get(f"/api/v1/message/{sent}").status_code) == ((0, 0, []), 404)


def test_a_release_with_no_way_out_says_so(pit, open_rig):
    body = {"To": ["ann@example.com"]}
    reply = pit.post(f"/api/v1/message/{pit.deliver(letter())}/release", json=body)
    assert (reply.status_code, "MAILRIG_RELAY_URL" in reply.text) == (400, True)

    with Pit(open_rig.url, open_rig.smtp_port) as keyless:
        assert (
            keyless.post(f"/api/v1/message/{keyless.deliver(letter())}/release", json=body).status_code == 401
        )


def test_the_counts_follow_every_change_on_every_replica(api, pit, mailbox, replica):
    with Pit.of(mailbox, replica) as far:
        first, second = pit.deliver(letter(X_Tags="a")), pit.deliver(letter())
        assert counts(far) == (2, 2, ["a"])
        pit.deliver(letter(X_Tags="b")), pit.deliver(letter())
        assert counts(far) == (4, 4, ["a", "b"])
        ok(api.patch(f"/api/messages/{second}", json={"read": True, "tags": ["c"]}))
        assert counts(far) == (4, 3, ["a", "b", "c"])
        ok(api.delete(f"/api/messages/{first}"))
        pit.deliver(letter())
        assert counts(far) == (4, 3, ["b", "c"])


async def test_a_list_of_a_full_mailbox_reads_only_its_page(embedded_rig):
    def fill():
        with pit.smtp() as client:
            client.login(*pit.login)
            for _ in range(200):
                client.sendmail("app@example.com", ["ann@example.com"], message)
        assert pit.subjects("nothing") == []

    async def read_and_list():
        ok(pit.get("/api/v1/message/latest"))
        assert counts(pit) == (200, 199, [])

    api, message = await asyncio.to_thread(embedded_rig.new_org), letter()
    with api, Pit.of(api.new_mailbox()) as pit:
        fill()
        seen = await profile(Settings(**embedded_rig.settings), pit.login[0], read_and_list)

    assert seen.plans
    assert "COLLSCAN" not in seen.plans
    assert seen.documents < 20


def test_a_large_mail_is_read_whole(pit):
    html, data = "<div><b>wide " * 20 + "<p>word</p>" * 30_000, bytes(range(256)) * 2000
    message = letter(text="", html=html, files=[("big.bin", "application/x-big", data)])
    email_id = pit.deliver(message.replace(b"text/plain", b"text/x-none"))

    found = ok(pit.get(f"/api/v1/message/{email_id}"))

    assert (found["HTML"].rstrip(), found["Text"].count("word")) == (html, 30_000)
    assert pit.get(f"/api/v1/message/{email_id}/part/{found['Attachments'][0]['PartID']}").content == data
    assert pit.get(f"/view/{email_id}.html").text == found["HTML"]


@pytest.mark.parametrize(
    "query",
    [
        "\0",
        "tag:\0",
        "subject:\u200b",
        "after:99999999999999999999",
        'before:"1-1-1 +99:99"',
        "after:9999-12-31T23:59-12:00",
        "larger:1e999",
        "message-id:@mailrig",
        "(((",
        "\\",
        "after:0001-01-01",
        "after:½",
        'before:"2026-01-01 10:00 EST"',
    ],
)
def test_no_odd_search_is_an_error(pit, query):
    pit.deliver(letter())

    assert ok(pit.get("/api/v1/search", params={"query": query, "tz": "\0"}))["total"] == 1


def test_chaos_strikes_only_the_mail_of_its_own_mailbox(rig, api, pit, mailbox):
    spared = api.new_mailbox()

    for step, is_logged_in, code in [
        ("Recipient", False, 452),
        ("Sender", False, 452),
        ("Authentication", True, 452),
        ("Authentication", False, 250),
    ]:
        ok(pit.put("/api/v1/chaos", json={step: {"ErrorCode": 452, "Probability": 100}}))
        with rig.smtp() as client:
            if is_logged_in:
                client.login("the app's own", "password")
            replies = [
                client.mail("app@example.com"),
                client.rcpt(mailbox.address()),
                client.rcpt(spared.address()),
            ]
        assert [each[0] for each in replies] == [250, code, 250]
        assert code == 250 or f"Chaos {step.lower()} error".encode() in replies[1][1]


def test_chaos_strikes_at_random(rig, pit, mailbox):
    ok(pit.put("/api/v1/chaos", json={"Recipient": {"Probability": 50}}))

    with rig.smtp() as client:
        client.mail("app@example.com")
        assert {client.rcpt(mailbox.address())[0] for _ in range(60)} == {250, 451}


def test_after_a_login_that_chaos_refused_no_mail_passes_as_anonymous(rig, pit):
    ok(pit.put("/api/v1/chaos", json={"Authentication": {"Probability": 100}}))

    with rig.smtp() as client:
        with pytest.raises(smtplib.SMTPAuthenticationError):
            client.login(*pit.login)
        assert client.mail("app@example.com")[0] == 530
