"""The inbox's own routes, over HTTP."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from mailrig_contracts import ids
from mailrig_core.keys.passes import Passes
from tests.harness.api import ok, refused
from tests.harness.mail import letter
from tests.harness.processes import Run
from tests.harness.waiting import until


@pytest.fixture
def visitor(rig):
    """Keeps cookies, and has no key."""
    with rig.api(None) as visitor:
        yield visitor


def sign_in(visitor, api):
    return visitor.post("/ui/session", json={"apiKey": api.key}, headers={"Origin": visitor.server.url})


def token(rig, api, purpose="sign-in-link"):
    return Passes(rig.settings["secret_key"], purpose).issue(ids.key_digest(api.key))


def events(response):
    return (line.removeprefix("event: ") for line in response.iter_lines() if line.startswith("event: "))


@pytest.mark.parametrize(
    "path", ["/", "/mailboxes", "/mailboxes/a", "/messages/a", "/keys", "/callbacks", "/usage"]
)
def test_a_page_comes_with_a_strict_policy(visitor, path):
    response = visitor.get(path)

    policy = response.headers["Content-Security-Policy"]
    assert response.text.startswith("<!doctype html>")
    assert {"default-src 'none'", "frame-ancestors 'none'", "require-trusted-types-for 'script'"} <= set(
        policy.split("; ")
    )
    assert not re.search(r"unsafe|\*|:", policy)
    assert response.headers["X-Content-Type-Options"] == "nosniff"
    assert response.headers["Referrer-Policy"] == "same-origin"


def test_static_files_are_revalidated_and_nothing_else_is_served(visitor):
    etag = visitor.get("/ui/static/js/main.js").headers["ETag"]

    assert visitor.get("/ui/static/js/main.js", headers={"If-None-Match": f"W/{etag}"}).status_code == 304
    assert visitor.get("/ui/static/js/api.js", headers={"If-None-Match": etag}).status_code == 200
    refused(visitor.get("/ui/static/..%2Fpages.py"), 404)


def test_the_cookie_is_http_only_and_same_site_and_does_not_hold_the_key(visitor, api):
    cookie = sign_in(visitor, api).headers["Set-Cookie"]

    assert {"httponly", "samesite=strict"} <= set(cookie.lower().split("; "))
    assert api.key not in cookie
    session = ok(visitor.get("/ui/session"))
    assert (session["org"], session["standing"], session["catchAll"]) == (api.org, "good", None)
    assert visitor.delete("/ui/session", headers={"Origin": visitor.server.url}).status_code == 204
    assert ok(visitor.get("/ui/session")) is None


@pytest.mark.parametrize("headers", [{}, {"Origin": "null"}, {"Origin": "http://127.0.0.1:3000"}])
def test_another_origin_can_neither_sign_in_nor_out_nor_change_anything(visitor, api, headers):
    refused(visitor.post("/ui/session", json={"apiKey": api.key}, headers=headers), 403)
    ok(sign_in(visitor, api))

    refused(visitor.post("/api/keys", headers=headers), 403)
    refused(visitor.delete("/ui/session", headers=headers), 403)


def test_of_browsers_that_race_for_a_link_one_is_signed_in(rig, api):
    link = f"/login?token={token(rig, api)}"

    with ThreadPoolExecutor(4) as threads:
        replies = list(threads.map(api.download, [link] * 4))

    assert sorted(reply.headers["Location"] for reply in replies) == ["/", *["/?link=spent"] * 3]
    assert sum("Set-Cookie" in reply.headers for reply in replies) == 1


def test_a_link_that_is_altered_or_whose_key_is_revoked_signs_nobody_in(rig, visitor, api):
    def is_refused(token):
        response = visitor.get("/login", params={"token": token})
        return response.headers["Location"] == "/?link=spent" and not visitor.cookies

    assert all(map(is_refused, ["é", token(rig, api)[:-1], token(rig, api, "session")]))
    ok(api.delete(f"/api/keys/{ok(api.get('/api/keys'))['keys'][0]['keyId']}"))
    assert is_refused(token(rig, api))


def test_another_org_finds_nothing_and_a_stranger_is_refused(rig, visitor, api, mailbox):
    message = f"/ui/messages/{mailbox.receive(letter(html='<p>Hi'))['emailId']}"
    other = rig.new_org()
    parts = [f"{message}/{part}" for part in ("frame", "remote", "headers")]

    for path in (*parts, f"/ui/messages?mailbox={mailbox.id}", f"/ui/messages/count?mailbox={mailbox.id}"):
        assert api.get(path).status_code == 200
        refused(other.get(path), 404)
        refused(visitor.get(path), 401)
    assert ok(other.get("/ui/mailboxes", params={"open": mailbox.id})) == {"mailboxes": [], "unread": 0}
    assert ok(other.get("/ui/messages")) == {"messages": []}
    refused(visitor.get("/ui/feed"), 401)


def test_the_former_list_still_takes_each_word_as_it_is_and_leaves_the_body_out(api, mailbox):
    mailbox.receive(letter('A 5" disk is:read -now', "zebra"))

    def count(search):
        return len(ok(api.get("/ui/messages", params={"search": search}))["messages"])

    assert [count(each) for each in ('5" IS:READ -now', f"APP@ {mailbox.id}", "zebra", "d.sk")] == [
        1,
        1,
        0,
        0,
    ]


def test_the_dark_preview_changes_a_mails_rules_and_not_its_words(api, mailbox):
    query = "(prefers-color-scheme: dark)"
    html = f'<style media="{query}">@media (PREFERS-COLOR-SCHEME:light) {{}}</style><p>{query}'
    message = f"/ui/messages/{mailbox.receive(letter(html=html))['emailId']}"

    for is_dark, widths in [(True, ["0", "999999px"]), (False, ["999999px", "0"])]:
        document = api.get(f"{message}/frame", params={"dark": is_dark}).text
        assert re.findall(r"min-width:(\w+)", document) == widths
        assert f"<p>{query}" in document
    assert ok(api.get(f"{message}/remote"))["hasDarkStyles"]


@pytest.mark.parametrize("remote", [False, True])
def test_the_frame_is_sandboxed_even_when_opened_on_its_own(api, mailbox, remote):
    email_id = mailbox.receive(letter(html="<p>Hi"))["emailId"]

    response = api.get(f"/ui/messages/{email_id}/frame", params={"remote": remote})

    policy = response.headers["Content-Security-Policy"]
    assert policy.startswith("sandbox allow-popups allow-popups-to-escape-sandbox; default-src 'none';")
    assert "script-src" not in policy
    assert ("https:" in policy) == remote


def test_the_feed_tells_of_mail_and_ends_when_its_key_is_revoked(rig, api, mailbox):
    key = ok(api.post("/api/keys"), 201)

    with rig.api(key["apiKey"]).stream("GET", "/ui/feed") as response:
        feed = events(response)
        assert next(feed) == "changed"
        mailbox.receive(letter())
        assert next(feed) == "changed"
        ok(api.delete(f"/api/keys/{key['keyId']}"))
        assert list(feed)[-1] == "ended"


def test_the_feed_ends_cleanly_when_its_gateway_stops(start, rig, api):
    gateway = start(Run(rig, "gateway"))

    with gateway.api(api.key).stream("GET", "/ui/feed") as response:
        feed = events(response)
        assert next(feed) == "changed"
        gateway.process.terminate()
        assert "ended" not in list(feed)


def test_the_feed_ends_when_its_client_leaves(rig, api):
    series = 'mailrig_http_requests_total{method="GET",route="/ui/feed"'
    before = rig.metric(series)

    with api.stream("GET", "/ui/feed") as response:
        assert next(events(response)) == "changed"

    until(lambda: rig.metric(series) > before, "the feed to end", seconds=20)
