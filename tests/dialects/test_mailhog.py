"""MailHog's API. The shapes are those of MailHog 1.0.1."""

import httpx
import pytest

from tests.harness.api import ok
from tests.harness.mail import letter

MULTIPART = (
    b"From: App <app@example.com>\r\nSubject: =?utf-8?q?Gr=C3=BC=C3=9Fe?=\r\n und mehr\r\n"
    b"Content-Type: multipart/mixed; boundary=outer\r\n\r\nA preamble\r\n"
    b"--outer\r\nContent-Type: multipart/alternative; boundary=inner\r\n\r\n"
    b"--inner\r\nContent-Type: text/plain\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\na=3Db\r\n"
    b"--inner--\r\n"
    b"--outer--\r\n"
)


@pytest.fixture
def api(rig):
    """On an instance with no route out."""
    with rig.new_org() as api:
        yield api


@pytest.fixture
def hog(rig, api, mailbox):
    with httpx.Client(base_url=f"{rig.url}/api", auth=(mailbox.id, api.key)) as client:
        yield client


def subjects(reply):
    return [each["Content"]["Headers"]["Subject"][0] for each in ok(reply)["items"]]


def test_a_message_is_cut_up_as_mailhog_does_with_nothing_decoded(hog, mailbox):
    email_id = mailbox.receive(MULTIPART)["emailId"]

    (message,) = ok(hog.get("/v2/messages"))["items"]

    headers, (preamble, inner, end) = message["Content"]["Headers"], message["MIME"]["Parts"]
    assert headers["Subject"] == ["=?utf-8?q?Gr=C3=BC=C3=9Fe?= und mehr"]
    assert (headers["Return-Path"], headers["Message-ID"]) == (["<app@example.com>"], [email_id])
    assert message["From"] == {"Relays": None, "Mailbox": "app", "Domain": "example.com", "Params": ""}
    assert (preamble["Body"], end["Body"], inner["MIME"]["Parts"][0]["Body"]) == ("A preamble", "--", "a=3Db")
    assert message["Raw"] == {
        "From": "app@example.com",
        "To": [mailbox.address()],
        "Data": MULTIPART.decode().removesuffix("\r\n"),
        "Helo": "client.test",
    }
    assert ok(hog.get(f"/v1/messages/{email_id}")) == message
    assert hog.get(f"/v1/messages/{email_id}/download").content == MULTIPART


def test_pages_are_newest_first_and_a_bad_number_counts_as_none(hog, mailbox):
    for subject in "abc":
        mailbox.receive(letter(subject))

    page = hog.get("/v2/messages?start=1&limit=1")

    assert subjects(page) == ["b"]
    assert [ok(page)[name] for name in ("total", "count", "start")] == [3, 1, 1]
    assert subjects(hog.get("/v2/messages?start=-1&limit=undefined")) == ["c", "b", "a"]
    assert subjects(hog.get("/v2/messages?start=9")) == []


@pytest.mark.parametrize(
    ("kind", "query"),
    [
        ("to", "BOB@example"),
        ("to", "hidden+"),
        ("from", "Billing"),
        ("from", "bounces@"),
        ("containing", "größe"),
        ("containing", "token=abc"),
        ("containing", "run-17"),
    ],
)
def test_a_search_looks_where_mailhog_does(rig, hog, mailbox, kind, query):
    headers = {"From": "Billing <pay@example.com>", "To": "bob@example.com", "X_Test": "run-17"}
    wanted = letter("Wanted", "Die Größe", '<a href="https://example.com/?token=abc">Go</a>', **headers)
    rig.deliver([mailbox.address("hidden")], wanted, sender="bounces@example.com")
    mailbox.receive(letter("Other"))

    found = hog.get("/v2/search", params={"kind": kind, "query": query})

    assert (subjects(found), ok(found)["total"]) == (["Wanted"], 1)


def test_a_search_needs_a_kind_and_a_query(hog):
    for wrong in ("kind=subject&query=a", "kind=to", "query=a"):
        assert hog.get(f"/v2/search?{wrong}").status_code == 400


def test_nothing_reaches_beyond_the_mailbox_of_the_user_name(rig, api, hog, mailbox):
    own, other = mailbox.receive(letter())["emailId"], api.new_mailbox().receive(letter())["emailId"]

    assert (
        hog.delete(f"/v1/messages/{other}").status_code == hog.get(f"/v1/messages/{other}").status_code == 404
    )
    assert subjects(hog.get("/v2/messages", auth=("anyone", api.key))) == []
    assert hog.get("/v2/messages", auth=(mailbox.id, rig.key)).status_code == 401
    assert hog.get("/v2/messages", headers={"Origin": "https://example.com"}).status_code == 403
    assert (hog.delete(f"/v1/messages/{own}").content, mailbox.messages()) == (b"", [])


def test_a_401_says_how_to_get_in(hog):
    for auth in (None, ("user", "password")):
        refusal = hog.get("/v2/messages", auth=auth)

        assert (refusal.status_code, refusal.headers["WWW-Authenticate"][:5]) == (401, "Basic")
        assert "as the password" in refusal.text
        assert "--open" in refusal.text


def test_an_open_instance_passes_over_old_credentials_but_not_a_wrong_key(open_rig, someone):
    open_rig.deliver([address := someone()], letter("Open"))
    search = f"{open_rig.url}/api/v2/search?kind=to&query={address}"

    assert subjects(httpx.get(search)) == subjects(httpx.get(search, auth=("user", "password"))) == ["Open"]
    assert httpx.get(search, auth=("user", "mrig_wrong")).status_code == 401


def test_a_release_takes_the_operators_route_and_never_the_callers(api, hog, mailbox):
    path, other = f"/v1/messages/{mailbox.receive(letter('Released'))['emailId']}/release", api.new_mailbox()

    outside = hog.post(path, json={"Email": "a@example.com", "Host": "127.0.0.1", "Port": "1"})
    inside = hog.post(path, json={"email": other.address()})

    assert (outside.status_code, inside.status_code, inside.content) == (400, 200, b"")
    assert "MAILRIG_RELAY_URL" in outside.text
    assert other.wait()["subject"] == "Released"
