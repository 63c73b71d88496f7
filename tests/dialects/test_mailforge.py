import hmac
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import dkim
import pytest

from mailrig_contracts import ids
from tests.harness.api import ok
from tests.harness.mail import shared
from tests.harness.peers import program
from tests.harness.processes import Run, command
from tests.harness.reports import bounce


def send(api, **fields):
    fields = {name.removesuffix("_"): value for name, value in fields.items()}
    return api.post(
        "/v1/email/send", json={"from": "app@example.org", "subject": "Hello", "text": "Hi", **fields}
    )


def settled(api, reply):
    api.settled(ok(reply)["id"])
    return ok(api.get(f"/v1/email/{reply.json()['id']}"))


def error(reply, status):
    assert ok(reply, status)["message"]
    return reply.json()["error"]


def test_mail_to_a_mailbox_may_be_from_anyone_and_is_delivered(api, mailbox):
    reply = send(api, to=mailbox.address(), reply_to="desk@example.org", headers={"X-Run": "7"})

    status = settled(api, reply)

    assert re.fullmatch(r"msg_[0-9a-f]{32}", status["id"])
    assert reply.json() == {"id": status["id"], "status": "queued"}
    assert all(
        re.fullmatch(r"[-\d]{10}T[:\d]{8}Z", status.pop(name)) for name in ("created_at", "delivered_at")
    )
    assert status == reply.json() | {
        "status": "delivered",
        "to": mailbox.address(),
        "from": "app@example.org",
        "subject": "Hello",
    }
    assert (
        mailbox.wait()["content"]["headers"].items() >= {"reply-to": "desk@example.org", "x-run": "7"}.items()
    )


def test_only_the_org_that_proved_a_domain_sends_from_it_and_its_key_signs(
    outbound, relay, dns, api, someone
):
    domain, stranger, to = f"{ids.random_token(8)}.example", outbound.new_org(), someone()
    asked = ok(api.post("/v1/domains/verify", json={"domain": domain.upper()}))
    ok(stranger.post("/v1/domains/verify", json={"domain": domain}))
    records = {record["name"]: record["value"] for record in asked["records"]}
    assert (asked["status"], list(records)) == ("pending", ["_mailforge", "mailforge._domainkey", "_dmarc"])
    assert error(send(api, from_=f"hi@{domain}", to=to), 400) == "invalid_sender"

    states = []
    for name, value in [*records.items(), ("", "v=spf1 -all")]:
        dns.add(f"{name}.{domain}".lstrip("."), "TXT", value)
        states.append(ok(api.get(f"/v1/domains/{domain}")))

    assert [each["status"] for each in states] == ["pending", "verified", "verified", "verified"]
    assert [[each[check] for check in ("dkim", "dmarc", "spf")].count(True) for each in states] == [
        0,
        1,
        2,
        3,
    ]
    assert (
        settled(api, send(api, from_=f"hi@{domain}", to=to)).items()
        >= {"status": "sent", "delivered_at": None}.items()
    )
    assert dkim.verify(
        relay.wait_for(to).message,
        dnsfunc=lambda name, timeout: records[name.decode().removesuffix(f".{domain}.")].encode(),
    )
    assert api.send_email(someone(), from_=f"hi@{domain}")["from"] == f"hi@{domain}"
    assert ok(stranger.get(f"/v1/domains/{domain}"))["status"] == "pending"
    assert error(send(stranger, from_=f"hi@{domain}", to=to), 400) == "invalid_sender"
    assert error(outbound.new_org().get(f"/v1/domains/{domain}"), 404) == "not_found"


def test_the_operator_vouches_for_a_domain_and_takes_it_back(outbound, api, someone):
    def operate(action):
        return command("domain", action, "vouched.example", "--org", api.org, "--data-dir", outbound.data_dir)

    assert "mailforge._domainkey.vouched.example. IN TXT" in operate("vouch").stdout
    assert ok(api.get("/v1/domains/vouched.example")).items() >= {"status": "verified", "dkim": False}.items()
    assert ok(send(api, from_="a@vouched.example", to=someone()))
    operate("remove")
    assert error(send(api, from_="a@vouched.example", to=someone()), 400) == "invalid_sender"


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"to": "nobody"}, "invalid_recipient"),
        ({"to": "a@example.com, b@example.com"}, "invalid_recipient"),
        ({"from": "nobody"}, "invalid_sender"),
        ({"to": None}, "invalid_request"),
        ({"text": None}, "invalid_request"),
        ({"headers": {"Bcc": "a@example.com"}}, "invalid_request"),
    ],
)
def test_errors_have_its_codes(api, mailbox, fields, code):
    assert error(send(api, **{"to": mailbox.address(), **fields}), 400) == code


def test_other_errors_have_its_envelope_too(outbound, api):
    assert error(outbound.api("wrong").get("/v1/suppressions"), 401) == "unauthorized"
    assert error(api.get("/v1/email/msg_abc123"), 404) == error(api.get("/v1/nothing"), 404) == "not_found"
    for domain in ("localhost", "a b.example", "sub.mailrig.test"):
        assert error(api.post("/v1/domains/verify", json={"domain": domain}), 400) == "invalid_request"


def test_webhooks_and_suppressions_follow_a_mail_to_its_bounce(
    outbound, relay, api, mailbox, domain, subscriber, someone
):
    events = ["queued", "sent", "delivered", "bounced", "soft_bounced"]
    hook = ok(api.post("/v1/webhooks", json={"url": subscriber.url, "events": events}), 201)
    relay.at_rcpt[to := someone()] = ["450 4.2.0 Later"]
    reply = send(api, from_=f"hi@{domain}", to=to)
    settled(api, reply)

    outbound.deliver([relay.wait_for(to).sender], bounce(to), sender="")
    ok(send(api, to=mailbox.address()))

    posts = [subscriber.wait_for(event)[0] for event in events]
    assert (hook["id"][:3], hook.keys()) == ("wh_", {"id", "url", "events", "secret"})
    for post in posts:
        assert (
            post.headers["X-MailForge-Signature"]
            == f"sha256={hmac.digest(hook['secret'].encode(), post.raw, 'sha256').hex()}"
        )
    assert posts[3].body == {
        "event": "bounced",
        "message_id": reply.json()["id"],
        "timestamp": posts[3].body["timestamp"],
        "recipient": to,
    }
    assert [post.body["recipient"] for post in subscriber.wait_for("delivered")] == [mailbox.address()]
    assert settled(api, reply)["status"] == "bounced"
    assert error(send(api, from_=f"hi@{domain}", to=to), 400) == "suppressed"
    assert [each["email"] for each in ok(api.get("/v1/suppressions?type=bounce"))["data"]] == [to]
    assert ok(api.delete(f"/v1/suppressions/{to}")) == {"deleted": True}
    assert ok(api.get("/v1/suppressions")) == {"data": [], "cursor": None}


def test_one_click_unsubscribes_from_every_dialect_and_a_get_does_not(outbound, api, mailbox, subscriber):
    ok(api.post("/v1/webhooks", json={"url": subscriber.url, "events": ["unsubscribed"]}), 201)
    browser, links = outbound.api(None), []
    for name in ("one", "two"):
        ok(send(api, to=mailbox.address(name)))
        headers = mailbox.wait(subaddress=name)["content"]["headers"]
        links.append(headers["list-unsubscribe"].strip("<>"))
    assert headers["list-unsubscribe-post"] == "List-Unsubscribe=One-Click"

    assert ("<form" in browser.get(links[0]).text, api.suppressed()) == (True, [])
    assert browser.post(links[0][:-4]).status_code == 404
    for link in (*links, links[0]):
        assert browser.post(link, data={"List-Unsubscribe": "One-Click"}).status_code == 200

    assert len(subscriber.wait_for("unsubscribed", 2)) == 2
    first = ok(api.get("/v1/suppressions?type=unsubscribe&limit=1"))
    second = ok(api.get("/v1/suppressions", params={"limit": 1, "cursor": first["cursor"]}))
    assert [each["data"][0]["email"] for each in (first, second)] == [
        mailbox.address("two"),
        mailbox.address("one"),
    ]
    assert api.post("/api/send", json={"to": mailbox.address("one"), "subject": ""}).status_code == 403


def test_the_rate_limit_is_exact_among_replicas_and_for_v1_alone(start, outbound, api):
    apis = [api, start(Run(outbound, "gateway")).api(api.key)]

    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda number: apis[number % 2].get("/v1/suppressions"), range(110)))

    remaining = sorted(
        int(each.headers["x-ratelimit-remaining"]) for each in replies if each.status_code == 200
    )
    assert remaining == list(range(100))
    over = api.get("/v1/email/msg_none")
    assert (error(over, 429), over.headers["x-ratelimit-limit"]) == ("rate_limited", "100")
    assert 0 < over.json()["retry_after"] <= 60
    assert ok(api.get("/api/usage"))
    assert outbound.new_org().get("/v1/email/msg_none").headers["x-ratelimit-remaining"] == "99"


def test_each_example_of_the_spec_works(outbound, relay, api, domain):
    program("curl")
    spec = shared("specs/mailforge-api.md").read_text(encoding="utf-8")
    for theirs, ours in {
        "https://api.mailforge.dev": outbound.url,
        "mf_your_api_key": api.key,
        "yourdomain.com": domain,
    }.items():
        spec = spec.replace(theirs, ours)
    bodies = dict(re.findall(r"`POST (/v1\S+)`.*?```json\n(.*?)```", spec, re.DOTALL))
    replies = {path: api.post(path, content=body) for path, body in bodies.items()}
    runners = {
        "bash": ["bash", "-ec"],
        "javascript": [program("node"), "--input-type=module", "-e"],
        "python": [sys.executable, "-c"],
    }
    spec = spec.replace("email/msg_abc123", f"email/{replies['/v1/email/send'].json()['id']}")
    outbound.with_commands(
        lambda c: c.suppressions.add(ids.new_uuid(), api.org, "user@example.com", "bounce", "test")
    )

    said = [
        subprocess.run([*runners[language], code], capture_output=True, text=True, check=True).stdout
        for language, code in re.findall(r"```(bash|javascript|python)\n(.*?)```", spec, re.DOTALL)
    ]

    assert [reply.status_code for reply in replies.values()] == [200, 200, 201]
    assert (len(said), [each for each in said if "error" in each]) == (7, [])
    assert all(re.search(r"msg_\w+.*queued", each) for each in said[4:])
