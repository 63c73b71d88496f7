"""What holds for every vendor's API."""

import gzip
import json
from urllib.parse import quote

import pytest

from mailrig_contracts import ids
from tests.dialects.vendors import ALL, FOREIGN_KEY, MAILGUN, RESEND, SENDGRID, basic
from tests.harness.api import Mailbox, ok

each_vendor = pytest.mark.parametrize("vendor", ALL.values(), ids=ALL)


def expecting(*errors):
    """In the order of `ALL`."""
    return pytest.mark.parametrize(("vendor", "error"), list(zip(ALL.values(), errors, strict=True)), ids=ALL)


@pytest.fixture
def api(rig):
    with rig.new_org() as api:
        yield api


def caught_by(api):
    return Mailbox(api, "catch-all")


@each_vendor
def test_the_apps_own_key_reaches_any_mailbox_and_the_catch_all(rig, api, mailbox, someone, vendor):
    outsider = someone()

    sent = vendor.sent(
        vendor.send(rig, FOREIGN_KEY, [mailbox.address(), outsider], text="Your code is 481516")
    )

    content = api.content(quote(sent))
    assert (content["codes"], content["warnings"]) == (["481516"], [])
    assert content["envelope"] == {"from": "app@example.com", "to": [mailbox.address()]}
    assert content["provider"] == {
        "vendor": vendor.name,
        "id": sent,
        "templateId": None,
        "templateData": None,
        "metadata": {},
        "scheduledAt": None,
    }
    assert rig.caught().wait(to=outsider)["content"]["provider"]["id"] == sent


@each_vendor
def test_a_mailrig_key_keeps_the_mail_within_its_org(rig, api, mailbox, someone, vendor):
    outsider = someone()
    with rig.new_org() as other:
        vendor.sent(vendor.send(rig, other.key, [mailbox.address(), outsider]))

        assert caught_by(other).wait()["content"]["envelope"]["to"] == [mailbox.address(), outsider]
    assert mailbox.messages() == rig.caught().messages(to=outsider) == []


@each_vendor
def test_a_mailbox_before_the_key_gets_all_the_mail(rig, api, mailbox, someone, vendor):
    vendor.sent(vendor.send(rig, f"{mailbox.id}:{api.key}", someone()))

    assert mailbox.subjects() == ["Hello"]


def test_a_key_may_start_as_its_vendors_do_and_mailgun_takes_the_mailbox_as_its_user(
    rig, api, mailbox, someone
):
    SENDGRID.sent(SENDGRID.send(rig, f"SG.{mailbox.id}:{api.key}", someone(), "1"))
    RESEND.sent(RESEND.send(rig, f"re_{api.key}", someone(), "2"))
    MAILGUN.sent(MAILGUN.send(rig, None, someone(), "3", headers=basic(api.key, user=mailbox.id)))

    assert (mailbox.subjects(), caught_by(api).subjects()) == (["3", "1"], ["2"])


@expecting(
    "missing_api_key",
    "MissingAuthenticationToken",
    "MissingAuthenticationTokenException",
    None,
    10,
    "Missing",
)
def test_no_credential_is_refused(rig, mailbox, vendor, error):
    assert vendor.error(vendor.send(rig, None, mailbox.address())) == (401, error)


@each_vendor
def test_nothing_of_ours_and_no_page_of_another_site_passes_as_anonymous(rig, replica, api, mailbox, vendor):
    to, rebound = mailbox.address(), {"Origin": "http://shop.example", "Host": "shop.example"}
    responses = [
        vendor.send(rig, ids.new_api_key(), to),
        vendor.send(rig, f"{mailbox.id}:{FOREIGN_KEY}", to),
        vendor.send(rig, f"{rig.catch_all}:{api.key}", to),
        vendor.send(rig, FOREIGN_KEY, to, headers={"Origin": "http://shop.example"}),
        vendor.send(rig, api.key, to, headers={"Origin": "http://shop.example"}),
        vendor.send(rig, FOREIGN_KEY, to, headers=rebound),
        vendor.send(replica, FOREIGN_KEY, to),
    ]

    assert [vendor.error(each)[0] for each in responses] == [401] * 7
    assert "no catch-all" in responses[-1].text
    assert mailbox.messages() == []


@expecting(
    (422, "missing_required_field"),
    (400, "ValidationError"),
    (400, "BadRequestException"),
    (400, "from"),
    (422, 300),
    (400, "from"),
)
def test_no_sender_is_refused(rig, api, mailbox, vendor, error):
    assert vendor.error(vendor.send(rig, api.key, mailbox.address(), sender=None)) == error


@expecting(
    (422, "validation_error"),
    (400, "InvalidParameterValue"),
    (400, "BadRequestException"),
    (400, "personalizations.0.to.1.email"),
    (422, 300),
    (400, "to"),
)
def test_one_bad_address_refuses_the_mail(rig, api, mailbox, vendor, error):
    assert vendor.error(vendor.send(rig, api.key, [mailbox.address(), "nobody"])) == error
    assert mailbox.messages() == []


@expecting(50, 50, 50, 1000, 50, 1000)
def test_recipients_are_limited_as_at_the_vendor(rig, api, mailbox, vendor, error):
    to = [mailbox.address(f"n{n}") for n in range(error + 1)]

    response = vendor.send(rig, api.key, to)

    assert response.is_client_error
    assert f"at most {error}" in response.text
    vendor.sent(vendor.send(rig, api.key, to[:50]))


@expecting(422, 400, 400, 413, 413, 413)
def test_the_instances_limit_on_size_holds(replica, api, mailbox, vendor, error):
    response = vendor.send(replica, api.key, mailbox.address(), text="x" * 100_001)

    assert vendor.error(response)[0] == error
    assert "MAILRIG_MAX_MESSAGE_BYTES" in response.text


@each_vendor
def test_text_never_becomes_a_header(rig, api, mailbox, vendor):
    to, added = mailbox.address(), "\r\nX-Added: 1"
    responses = [
        vendor.send(rig, api.key, to, subject=f"Hi{added}"),
        vendor.send(rig, api.key, to, sender=f"Ada{added} <app@example.com>"),
        vendor.send(rig, api.key, f"{to}{added}"),
    ]

    assert {each.status_code for each in responses} <= {400, 422}
    assert mailbox.messages() == []
    vendor.sent(vendor.send(rig, api.key, to, subject="=?utf-8?q?Hi=0D=0AX-Added:_1?="))
    assert "x-added" not in mailbox.wait()["content"]["headers"]


@expecting("rate_limit_exceeded", "Throttling", "TooManyRequestsException", None, 429, "A")
def test_a_temporary_fault_fails_so_many_requests_however_many_recipients(rig, api, mailbox, vendor, error):
    ok(api.put(f"{mailbox.path}/faults", json={"smtpCode": 450, "times": 2}))
    to = [mailbox.address("a"), mailbox.address("b")]

    assert [vendor.error(vendor.send(rig, api.key, to)) for _ in range(2)] == [(429, error)] * 2
    vendor.sent(vendor.send(rig, api.key, to))
    assert mailbox.subjects() == ["Hello"]


@each_vendor
@pytest.mark.parametrize(("code", "status"), [(421, 503), (451, 500)])
def test_some_temporary_faults_are_the_vendors_own_failure(rig, api, mailbox, vendor, code, status):
    ok(api.put(f"{mailbox.path}/faults", json={"smtpCode": code}))

    assert vendor.error(vendor.send(rig, api.key, mailbox.address()))[0] == status


@expecting(
    (422, "validation_error"),
    (400, "MessageRejected"),
    (400, "MessageRejected"),
    (400, None),
    (422, 406),
    None,
)
def test_a_permanent_fault_is_the_vendors_rejection(rig, api, mailbox, vendor, error):
    ok(api.put(f"{mailbox.path}/faults", json={"smtpCode": 550}))

    response = vendor.send(rig, api.key, mailbox.address())

    assert vendor.error(response) == (error or (400, f"{mailbox.address()}:"))
    assert mailbox.address() in response.text


def test_a_delay_uses_one_turn_for_all_recipients(rig, api, mailbox):
    ok(api.put(f"{mailbox.path}/faults", json={"delayMs": 1, "times": 5}))

    RESEND.sent(RESEND.send(rig, api.key, [mailbox.address(each) for each in "abc"]))

    assert rig.with_commands(lambda commands: commands.mailboxes.find(mailbox.id)).faults_left == 4


@expecting(
    (404, "not_found"), (400, "InvalidAction"), (404, "NotFoundException"), (404, None), (404, 404), None
)
def test_a_route_that_is_not_served_says_so(rig, api, vendor, error):
    response = vendor.post(rig, api.key, f"{vendor.path}/other")

    assert vendor.error(response) == (error or (404, "mailrig"))
    assert "mailrig does not serve" in response.text


@each_vendor
@pytest.mark.parametrize(
    "body", [b"", b"{", b"[]", b"null", b"\xff=\xff", b"[" * 5000, b'{"to": {"a": NaN}}']
)
def test_a_body_that_makes_no_sense_is_refused_in_the_vendors_shape(rig, vendor, body):
    assert vendor.error(vendor.post(rig, FOREIGN_KEY, content=body))[0] in (400, 422)


def test_a_gzip_body_is_limited_while_it_is_inflated(replica, api, mailbox):
    def post(body):
        return SENDGRID.post(replica, api.key, content=body, headers={"Content-Encoding": "gzip"})

    mail = SENDGRID.mail("app@example.com", [mailbox.address()], "Packed", "Hi")["json"]
    packed = gzip.compress(json.dumps(mail).encode() + b" " * 600_000)

    responses = [post(each) for each in (packed, packed[:-20], b"plain", gzip.compress(b" " * 5_000_000))]

    assert [each.status_code for each in responses] == [202, 400, 400, 413]
    assert mailbox.subjects() == ["Packed"]


def test_mail_over_smtp_cannot_claim_a_provider(mailbox):
    forged = (
        b'X-Mailrig-Provider: {"vendor": "resend"}\r\nProvider: resend\r\nSubject: Template x\r\n\r\nHi\r\n'
    )

    assert mailbox.receive(forged)["content"]["provider"] is None
