from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.harness.api import ok
from tests.harness.fuzzing import fuzz
from tests.harness.mail import letter, shared
from tests.harness.processes import Run
from tests.harness.spamd import spamd

# SpamAssassin's own test string, which it always scores as spam.
GTUBE = "XJS*C4JDBQADN1.NSBN3*2IDNEN*GTUBE-STANDARD-ANTI-UBE-TEST-EMAIL*C.34X"


def ask(mailbox, server=None, follow_redirects=False, **parameters):
    anonymous = (server or mailbox.api.server).api(None)
    parameters = {"apikey": mailbox.api.key, "namespace": mailbox.id, **parameters}
    return anonymous.get("/api/json", params=parameters, follow_redirects=follow_redirects)


@pytest.fixture(scope="module")
def filled(outbound):
    mailbox = outbound.new_org().new_mailbox()
    for tag in ("verify-1", "verify-2", "reset.*"):
        outbound.deliver([f"{mailbox.id}.{tag}@inbox.mailrig.test"], letter(tag, html="<p>Hi</p>"))
    return mailbox


def test_emails_come_newest_first_in_the_envelope(outbound, filled):
    found = ok(ask(filled, limit=1, offset=1, headers="true"))

    (email,) = found.pop("emails")
    assert found == {"result": "success", "message": None, "count": 3, "limit": 1, "offset": 1}
    assert {"key": "subject", "line": "Subject: verify-2"} in email.pop("headers")
    assert outbound.api(None).get(email.pop("downloadUrl")).content == filled.api.raw(email["id"])
    assert email == {
        "id": filled.messages()[1]["emailId"],
        "namespace": filled.id,
        "from": "app@example.com",
        "cc": "",
        "envelope_from": "app@example.com",
        "envelope_to": f"{filled.id}.verify-2@inbox.mailrig.test",
        "date": filled.messages()[1]["time"],
        "attachments": [],
        "to": f"{filled.id}.verify-2@inbox.mailrig.test",
        "subject": "verify-2",
        "text": "Hi\n",
        "html": "<p>Hi</p>\n",
        "tag": "verify-2",
        "timestamp": filled.messages()[1]["time"],
    }
    assert ask(filled, pretty="true").text.startswith('{\n  "result"')
    assert filled.api.key not in outbound.output()


def test_an_email_has_its_date_copies_and_attachments(api, mailbox):
    headers = {"Date": "Tue, 02 Jan 2024 03:04:05 +0100", "Cc": "A <a@example.com>, b@example.com"}
    mailbox.receive(letter(files=[("a.pdf", "application/pdf", b"%PDF")], **headers))

    (email,) = ok(ask(mailbox))["emails"]

    assert (email["date"], email["cc"]) == (1704161045000, "a@example.com, b@example.com")
    assert api.download(email["attachments"][0].pop("downloadUrl")).content == b"%PDF"
    assert email["attachments"] == [{"filename": "a.pdf", "contentType": "application/pdf", "size": 4}]


def test_filters(filled):
    def tags(**parameters):
        return [email["tag"] for email in ok(ask(filled, **parameters))["emails"]]

    middle = filled.messages()[1]["time"]
    assert tags(tag="verify-1") == ["verify-1"]
    assert tags(tag="verify") == tags(tag_prefix=".*") == []
    assert tags(tag_prefix="verify") == ["verify-2", "verify-1"]
    assert "verify-2" in tags(timestamp_from=middle, timestamp_to=middle)
    assert tags(timestamp_to=0) == []


@pytest.mark.parametrize(
    ("parameters", "status"),
    [
        ({"apikey": ""}, 401),
        ({"apikey": "wrong"}, 401),
        ({"namespace": ""}, 400),
        ({"namespace": "z" * 16}, 400),
        ({"limit": 101}, 400),
        ({"offset": 9900}, 400),
        ({"timestamp_from": "soon"}, 400),
        ({"livequery": "maybe"}, 400),
    ],
)
def test_errors_have_its_envelope(filled, parameters, status):
    body = ok(ask(filled, **parameters), status)

    assert (body["result"], body.keys()) == ("fail", {"result", "message"})


def test_a_livequery_is_redirected_to_itself_until_mail_comes(mailbox):
    empty = ask(mailbox, livequery="true", tag="late")
    assert (empty.status_code, empty.headers["location"]) == (307, str(empty.url))

    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(ask, mailbox, follow_redirects=True, livequery="true", tag="late")
        mailbox.receive(letter(), "late")

    assert ok(waiting.result())["count"] == 1


def test_without_spamassassin_the_mail_comes_with_the_reason(filled):
    found, native = (
        ok(ask(filled, spam_report="true")),
        ok(filled.api.get(f"/api/messages/{filled.wait()['emailId']}/spam")),
    )

    assert "MAILRIG_SPAMD_URL" in found["message"] == native["message"]
    assert (len(found["emails"]), "spam_score" in found["emails"][0], native["score"]) == (3, False, None)


def test_the_score_comes_from_a_real_spamassassin(start, outbound, api, mailbox):
    mailbox.receive(letter("Ordinary"))
    email_id = mailbox.receive(letter("Test", GTUBE))["emailId"]

    with spamd() as url:
        gateway = start(Run(outbound, "gateway", spamd_url=url))
        spam, ham = ok(ask(mailbox, gateway, spam_report="true"))["emails"]
        native = ok(gateway.api(api.key).get(f"/api/messages/{email_id}/spam"))

    assert spam["spam_score"] == native["score"] > 900 > ham["spam_score"]
    assert "GTUBE" in spam["spam_report"]
    assert native["isSpam"]
    assert {"name": "GTUBE", "score": 1000}.items() <= max(
        native["rules"], key=lambda rule: rule["score"]
    ).items()
    assert "not answering" in ok(ask(mailbox, gateway, spam_report="true"))["message"]


def test_schemathesis_with_testmails_own_document(outbound, filled, tmp_path):
    text = shared("specs/testmail-api.txt").read_text(encoding="utf-8")
    # The published copy hides its example addresses, in a way that breaks the YAML.
    (tmp_path / "spec.yaml").write_text(
        text[text.index("openapi: 3") :]
        .replace("[email\xa0protected]", "a@example.com")
        .replace("[email protected]", "a@example.com")
    )
    (tmp_path / "schemathesis.toml").write_text(
        f'[parameters]\napikey = "{filled.api.key}"\nnamespace = "{filled.id}"\nlivequery = false\n'
    )

    assert "Tested: 1" in fuzz(tmp_path, "spec.yaml", f"{outbound.url}/api", examples=25)
