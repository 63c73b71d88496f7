import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest

from mailrig_contracts import clock
from mailrig_runtime.signing import Signer
from tests.harness.api import ok, refused
from tests.harness.mail import letter
from tests.harness.waiting import until


@pytest.fixture(scope="module")
def filled(rig):
    mailbox = rig.new_org().new_mailbox()
    mailbox.receive(letter("100% Off [.*]?", To=mailbox.address("Shop"), From="Shop@Example.com"), "Shop")
    mailbox.receive(letter("Bestätigung $subject", To="list@example.com", Cc="boss@example.com"), "list")
    mailbox.receive(letter("100x off"), "bare")
    return mailbox


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({}, [2, 1, 0]),
        ({"status": "received"}, [2, 1, 0]),
        ({"status": "sent"}, []),
        ({"subject": "100% Off"}, [0]),
        ({"subject": " 100 "}, [2, 0]),
        ({"subject": ".*"}, [0]),
        ({"subject": "stät"}, [1]),
        ({"subject": "$subject"}, [1]),
        ({"subject": "\0"}, []),
        ({"from": "shop@example.COM"}, [0]),
        ({"from": '{"$ne": null}'}, []),
        ({"to": "LIST@example.com"}, [1]),
        ({"to": "boss@example.com"}, [1]),
        ({"subaddress": "Shop"}, [0]),
        ({"subaddress": "bare", "subject": "Off"}, []),
    ],
)
def test_filters_take_their_text_literally(filled, filters, expected):
    subjects = ["100% Off [.*]?", "Bestätigung $subject", "100x off"]

    assert filled.subjects(**filters) == [subjects[number] for number in expected]


def test_the_to_filter_matches_the_envelope_and_forgives_an_unencoded_plus(filled):
    reply = filled.api.get(f"/api/messages?mailbox={filled.id.upper()}&to={filled.address('list')}")

    assert [message["subaddress"] for message in ok(reply)["messages"]] == ["list"]


def test_received_after_is_inclusive_to_the_millisecond(filled):
    newest = filled.messages()[0]

    assert newest in filled.messages(receivedAfter=clock.to_iso(newest["time"]))
    assert filled.messages(receivedAfter=clock.to_iso(newest["time"] + 1)) == []
    assert filled.messages(receivedAfter=clock.to_iso(newest["time"]).replace("Z", "-01:00")) == []
    assert len(filled.messages(receivedAfter=clock.to_iso(newest["time"]).replace("Z", " 01:00"))) == 3


@pytest.mark.parametrize(
    "query",
    [
        "status=lost",
        "subject=%20",
        f"subject={'a' * 501}",
        "subject=100%",
        "subject=%FF",
        "receivedAfter=yesterday",
        "receivedAfter=2026-02-30T00:00:00Z",
        "limit=0",
        "limit=many",
        "cursor=x",
        "wait=301",
        "wait=-1",
        "wait=nan",
        "min=0",
        "include=all",
    ],
)
def test_a_bad_parameter_gets_400_by_name(filled, query):
    request = filled.api.build_request("GET", "/api/messages")
    request.extensions["target"] = f"/api/messages?mailbox={filled.id}&{query}".encode()

    assert refused(filled.api.send(request), 400).startswith(f"{query.partition('=')[0]}: ")


def test_the_mailbox_is_required_and_other_mistakes_are_json_too(api):
    assert refused(api.get("/api/messages"), 400) == "mailbox: is required"
    assert refused(api.get("/api/nothing"), 404)
    assert refused(api.put("/api/send"), 405)
    for path in ("/api/status/{}", "/api/messages/{}/content", "/api/messages/{}/raw"):
        assert refused(api.get(path.format("no-such-id")), 404) == "Email not found"


def test_pages_stay_put_while_mail_arrives(mailbox):
    for number in range(5):
        mailbox.receive(letter(str(number)))

    page, seen = ok(mailbox.query(limit=2)), []
    while True:
        seen += [message["subject"] for message in page["messages"]]
        mailbox.receive(letter("later"))
        if "nextCursor" not in page:
            break
        page = ok(mailbox.query(limit=2, cursor=page["nextCursor"]))

    assert seen == list("43210")


def test_a_wait_holds_through_other_mail_until_a_match_comes(mailbox):
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(mailbox.wait, subject="Verify")
        mailbox.receive(letter("Welcome"))
        assert not waiting.done()
        mailbox.receive(letter("Verify", html='<a href="http://localhost:3000/v?t=1">Go</a>'))

    assert waiting.result()["content"]["links"] == ["http://localhost:3000/v?t=1"]


def test_min_counts_matches_whatever_the_limit(mailbox):
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(mailbox.subjects, wait=60, min=3, limit=1)
        for subject in ("one", "two"):
            mailbox.receive(letter(subject))
        assert not waiting.done()
        mailbox.receive(letter("three"))

    assert waiting.result() == ["three"]


def test_a_wait_that_runs_out_answers_200_with_what_there_is(mailbox):
    mailbox.receive(letter("only"))

    assert mailbox.subjects(wait=0.05, min=2) == ["only"]


def test_a_wait_gives_nothing_to_a_key_that_was_revoked_meanwhile(rig, api, mailbox):
    minted = ok(api.post("/api/keys"), 201)

    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(rig.api(minted["apiKey"]).get, f"/api/messages?mailbox={mailbox.id}&wait=60")
        until(lambda: ok(api.get("/api/keys"))["keys"][-1]["lastRequest"])
        ok(api.delete(f"/api/keys/{minted['keyId']}"))
        mailbox.receive(letter())

    assert refused(waiting.result(), 401)


@pytest.mark.parametrize("size", [100, 2_000_000], ids=["through the spool", "straight to the bucket"])
def test_raw_is_the_bytes_as_they_arrived(api, mailbox, size):
    message = letter(text=".\n..dots\n" + "line of text\n" * (size // 13))

    assert api.raw(mailbox.receive(message)["emailId"]) == message


def test_a_raw_link_lasts_900_seconds_and_cannot_be_altered(rig, api, mailbox):
    first, second = (mailbox.receive(letter())["emailId"] for _ in range(2))
    link = ok(api.get(f"/api/messages/{first}/raw"))
    path, past = urlsplit(link["url"]).path, int(time.time()) - 1
    signature = Signer(rig.settings["secret_key"], "downloads").sign(f"{path.split('/', 2)[2]}/{past}")

    assert link["expiresIn"] == 900
    assert api.download(link["url"]).headers["content-disposition"].startswith("attachment")
    assert "signature" in refused(api.download(link["url"].replace(first, second)), 403)
    assert "signature" in refused(api.download(link["url"].replace("expires=", "expires=9")), 403)
    assert "expired" in refused(api.download(f"{path}?expires={past}&signature={signature}"), 403)
