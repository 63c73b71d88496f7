"""Batches, templates, raw MIME and the other things in which the vendors differ."""

import base64
import json
import time
from urllib.parse import quote

import pytest

from tests.dialects.vendors import MAILGUN, POSTMARK, RESEND, SENDER, SENDGRID, SES_V1, SES_V2
from tests.harness.api import ok

URL = "https://app.example.com"


@pytest.fixture
def api(rig):
    with rig.new_org() as api:
        yield api


def b64(data):
    return base64.b64encode(data).decode()


def contents(mailbox):
    return [each["content"] for each in reversed(mailbox.messages(include="content"))]


def resend(api, mailbox, **fields):
    mail = {"from": SENDER, "to": mailbox.address(), "subject": "Hello", "text": "Hi"}
    return RESEND.post(api.server, api.key, json=mail | fields)


def sendgrid(api, personalizations, server=None, **fields):
    mail = {"from": {"email": SENDER}, "subject": "Hello", "content": [{"type": "text/plain", "value": "Hi"}]}
    return SENDGRID.post(
        server or api.server, api.key, json=mail | {"personalizations": personalizations} | fields
    )


def to(address, **fields):
    return {"to": [{"email": address}], **fields}


@pytest.mark.parametrize(
    ("data", "codes", "link"),
    [
        ({"otp": 481516, "confirm_url": f"{URL}/c?t=abc", "order_number": 771203}, ["481516"], "/c?t=abc"),
        (
            {"user": {"id": 482913}, "auth": {"verificationCode": "K7Q2ZD"}, "expiresIn": 3600},
            ["K7Q2ZD"],
            None,
        ),
        (
            {"customer": {"otp": "004815"}, "coupon": {"code": "SPRING25"}, "zipCode": "94107"},
            ["004815"],
            None,
        ),
        ({"otp": {"value": 481516, "ttl": 3600}, "codeLifetime": 1800, "count": 123456}, ["481516"], None),
        ({"order": {"id": 771203, "code": 552211}, "items": [{"sku": "123456"}]}, [], None),
        ({"intro": "Enter 481516 to sign in.", "year": 2026}, ["481516"], None),
        ({"url": f"{URL}/session/new"}, [], "/session/new"),
        (
            {
                "logo_url": f"{URL}/logo.png",
                "user": {"resetLink": f"{URL}/r/1"},
                "support_url": f"{URL}/help",
            },
            [],
            "/r/1",
        ),
    ],
)
def test_codes_and_links_are_found_in_a_stored_templates_data(api, mailbox, data, codes, link):
    mail = {"From": SENDER, "To": mailbox.address(), "TemplateId": 123456, "TemplateModel": data}

    sent = POSTMARK.sent(POSTMARK.post(api.server, api.key, "/postmark/email/withTemplate/", json=mail))

    content = api.content(sent)
    assert (content["codes"], content["actionLink"]) == (codes, link and URL + link)
    assert not link or URL + link in content["links"]
    assert (content["provider"]["templateId"], content["provider"]["templateData"]) == ("123456", data)


def test_a_stored_template_is_readable_and_searchable_as_the_body(api, mailbox):
    template = {"id": "welcome", "variables": {"firstName": "Zoë", "plan": {"seats": 3}}}

    content = api.content(RESEND.sent(resend(api, mailbox, template=template, text=None, subject=None)))

    assert content["subject"] == "Template welcome"
    assert content["text"] == "Template welcome\n\nfirst name: Zoë\n\nplan / seats: 3\n"
    assert mailbox.subjects(q="zoë") == ["Template welcome"]


def test_resend_notes_a_schedule_and_fetches_no_attachment(api, mailbox, subscriber):
    files = [{"path": subscriber.url, "filename": "a.pdf"}, {"content": [104, 105], "filename": "b.txt"}]

    content = api.content(
        RESEND.sent(resend(api, mailbox, attachments=files, scheduled_at="2030-01-02T04:00+01:00"))
    )

    assert [(each["filename"], each["size"]) for each in content["attachments"]] == [("b.txt", 2)]
    assert content["warnings"] == [
        f'The attachment at "{subscriber.url}" was not fetched: mailrig fetches no URL.'
    ]
    assert content["provider"]["scheduledAt"] == "2030-01-02T03:00:00.000Z"


def test_a_resend_batch_is_all_or_nothing_unless_it_is_permissive(api, mailbox):
    batch = [{"from": SENDER, "to": each, "subject": each, "text": "Hi"} for each in (mailbox.address(), "x")]
    batch.append(batch[0] | {"subject": "Last"})

    def post(**headers):
        return RESEND.post(api.server, api.key, "/resend/emails/batch", headers, json=batch)

    assert RESEND.error(post()) == (422, "validation_error")
    assert mailbox.messages() == []
    reply = ok(post(**{"x-batch-validation": "permissive"}))
    assert [api.status(each["id"])["subject"] for each in reply["data"]] == [mailbox.address(), "Last"]
    assert reply["errors"] == [{"index": 1, "message": "to: 'x' is not an email address"}]


def test_a_postmark_batch_answers_for_each_and_a_fault_takes_one_turn(api, mailbox):
    faulty = api.new_mailbox()
    recipients = [faulty.address("a"), mailbox.address(), "nobody", faulty.address("b")]
    batch = [{"from": SENDER, "to": each, "textbody": "Hi"} for each in recipients]

    def post():
        return POSTMARK.post(api.server, api.key, "/postmark/email/batch", json=batch)

    ok(api.put(f"{faulty.path}/faults", json={"smtpCode": 450}))
    assert (post().status_code, mailbox.messages()) == (429, [])
    ok(api.put(f"{faulty.path}/faults", json={"smtpCode": 550}))
    results = ok(post())
    assert [each["ErrorCode"] for each in results] == [406, 0, 300, 406]
    assert f"inactive addresses: {faulty.address('b')}." in results[3]["Message"]
    assert api.status(results[1]["MessageID"])["mailbox"] == mailbox.id
    assert [each["ErrorCode"] for each in ok(post())] == [0, 0, 300, 0]


def test_each_of_sendgrids_personalizations_is_a_mail_with_its_own_values(api, mailbox):
    own = {"substitutions": {"-n-": "-code-", "-code-": "481516"}, "custom_args": {"user": "1"}}
    people = [
        to(mailbox.address("a"), **own),
        to(mailbox.address("b"), subject="Other", headers={"x-a": "2"}),
    ]
    body, soon = [{"type": "text/plain", "value": "-n- -code-"}], int(time.time()) + 60

    sent = SENDGRID.sent(
        sendgrid(
            api,
            people,
            subject="Hi -n-",
            content=body,
            headers={"X-A": "1"},
            custom_args={"a": "b"},
            send_at=soon,
        )
    )

    first, second = contents(mailbox)
    assert (first["subject"], first["text"], first["headers"]["x-a"]) == ("Hi -code-", "-code- 481516", "1")
    assert (second["subject"], second["text"], second["headers"]["x-a"]) == ("Other", "-n- -code-", "2")
    assert (first["provider"]["metadata"], second["provider"]["id"]) == ({"a": "b", "user": "1"}, sent)
    assert first["provider"]["scheduledAt"] == time.strftime("%Y-%m-%dT%H:%M:%S.000Z", time.gmtime(soon))


@pytest.mark.parametrize(
    ("own", "fields", "field"),
    [
        ({"cc": [{"email": "A@example.com"}]}, {}, "personalizations.1"),
        ({"substitutions": {"ell": "\r\nBcc: b@example.com"}}, {}, "subject"),
        ({"substitutions": {"-": "x" * 10_000}}, {}, "personalizations.1.substitutions"),
        ({"headers": {"X-A": "1\nX-B: 2"}}, {}, "headers.X-A"),
        ({"headers": {"Bcc": "b@example.com"}}, {}, "headers"),
        ({"from": {"email": SENDER, "name": "A\nB"}}, {}, "from.email"),
        ({}, {"attachments": [{"content": "aGk=", "filename": "a\nb"}]}, "attachments.0.name"),
        ({}, {"attachments": [{"content": "?", "filename": "a"}]}, "attachments.0.content"),
        ({}, {"content": [{"type": "text/plain", "value": ""}]}, "content.0.value"),
        ({}, {"send_at": 10**13}, "send_at"),
        ({}, {"subject": None}, "subject"),
    ],
)
def test_sendgrid_refuses_the_whole_request_and_names_the_field(api, mailbox, own, fields, field):
    response = sendgrid(api, [to(mailbox.address()), to("a@example.com", **own)], **fields)

    assert SENDGRID.error(response) == (400, field)
    assert mailbox.messages() == []


def test_a_tag_is_never_more_than_a_tag(api, mailbox):
    sent = SENDGRID.sent(sendgrid(api, [to(mailbox.address())], categories=["a\r\nX-B: 1", "c,d", "e" * 101]))

    assert api.status(sent)["tags"] == ["a X-B: 1", "c d"]
    assert "x-b" not in (content := api.content(sent))["headers"]
    assert "was left out" in content["warnings"][0]


def test_substitution_and_batches_cannot_multiply_a_request_without_bound(api, replica, mailbox):
    def post(count, length, value):
        people = [to(mailbox.address(), substitutions={"-": value})] * count
        return sendgrid(api, people, replica, content=[{"type": "text/plain", "value": "-" * length}])

    for response in (post(1, 90_000, "x" * 9000), post(100, 90_000, ""), post(100, 10, "x" * 9000)):
        assert response.status_code == 413
        assert "MAILRIG_MAX_MESSAGE_BYTES" in response.text
    assert mailbox.messages() == []
    SENDGRID.sent(post(5, 10, "x" * 9000))
    assert [len(each["text"]) for each in contents(mailbox)] == [90_000] * 5


def test_test_modes_check_a_request_and_deliver_nothing(api, mailbox):
    sandbox = {"sandbox_mode": {"enable": True}}
    mail = {"from": SENDER, "to": mailbox.address(), "text": "Hi", "o:testmode": "yes"}

    assert sendgrid(api, [to(mailbox.address())], mail_settings=sandbox).status_code == 200
    assert sendgrid(api, [to("nobody")], mail_settings=sandbox).status_code == 400
    assert ok(MAILGUN.post(api.server, api.key, data=mail))["message"] == "Queued. Thank you."
    assert mailbox.messages() == []


def test_mailguns_recipient_variables_make_a_mail_for_each(api, mailbox):
    ada, bob = mailbox.address("ada"), mailbox.address("bob")
    mail = {
        "from": SENDER,
        "to": [f"Ada Byron <{ada}>", bob],
        "subject": "Hi %recipient_fname%",
        "text": "%recipient.n% for %recipient_email%",
        "h:X-Mailgun-Variables": '{"said": "%recipient.said%"}',
        "v:n": "%recipient.n%",
        "recipient-variables": json.dumps({ada: {"n": 1, "said": 'a "word"'}}),
    }

    sent = MAILGUN.sent(MAILGUN.post(api.server, api.key, data=mail))

    first, second = contents(mailbox)
    assert (first["to"], first["subject"], first["text"]) == ([ada], "Hi Ada", f"1 for {ada}")
    assert first["provider"]["metadata"] == {"said": 'a "word"', "n": "1"}
    assert (second["to"], second["text"]) == ([bob], f"%recipient.n% for {bob}")
    assert 'no value for "%recipient.n%"' in second["warnings"][0]
    assert first["headers"]["message-id"] == sent
    assert api.content(quote(sent.strip("<>")))["to"] == [ada]


def test_mailgun_takes_a_template_and_more_form_fields_than_an_upload(api, mailbox):
    mail = {"from": SENDER, "template": "otp", "t:variables": '{"code": "481516"}', "v:user": "7"}
    mail |= {f"to[{n}]": mailbox.address(f"n{n}") for n in range(150)}
    mail |= {"o:deliverytime": "Wed, 02 Jan 2030 04:00:00 +0100"}

    sent = MAILGUN.sent(MAILGUN.post(api.server, api.key, data=mail, files={"inline": ("my logo.png", b"x")}))

    content = api.content(quote(sent))
    assert (len(content["to"]), content["codes"]) == (150, ["481516"])
    assert content["attachments"][0]["contentType"] == "image/png"
    assert content["provider"]["metadata"] == {"user": "7"}
    assert content["provider"]["scheduledAt"] == "2030-01-02T03:00:00.000Z"


def test_raw_mime_is_kept_but_for_its_bcc(api, mailbox):
    head = f"From: {SENDER}\r\nTo: a@example.com\r\nX-SES-MESSAGE-TAGS: a=b\r\nX-Mailgun-Tag: c\r\n".encode()
    raw = head + f"Bcc: {mailbox.address()}\r\n\r\n".encode() + b"caf\xe9\r\n"
    key = f"{mailbox.id}:{api.key}"

    sent = [
        SES_V1.sent(
            SES_V1.post(api.server, key, data={"Action": "SendRawEmail", "RawMessage.Data": b64(raw)})
        ),
        SES_V2.sent(SES_V2.post(api.server, key, json={"Content": {"Raw": {"Data": b64(raw)}}})),
        MAILGUN.sent(
            MAILGUN.post(
                api.server, key, f"{MAILGUN.path}.mime", data={"to": "b@example.com"}, files={"message": raw}
            )
        ),
    ]

    assert {api.raw(quote(each)) for each in sent} == {head + b"\r\ncaf\xe9\r\n"}
    assert [api.status(quote(each))["tags"] for each in sent] == [["a=b"], ["a=b"], ["c"]]
    both = ["a@example.com", mailbox.address()]
    assert [each["envelope"]["to"] for each in contents(mailbox)] == [both, both, ["b@example.com"]]
    no_sender = {"Content": {"Raw": {"Data": b64(b"To: a@example.com\r\n\r\nHi")}}}
    assert SES_V2.error(SES_V2.post(api.server, key, json=no_sender)) == (400, "BadRequestException")


def test_ses_renders_a_template_that_comes_with_a_bulk_request(api, mailbox):
    def entry(address, **data):
        own = {"ReplacementTemplate": {"ReplacementTemplateData": json.dumps(data)}}
        return {"Destination": {"ToAddresses": [address]}, "ReplacementEmailContent": own}

    inline = {"Subject": "Hi {{ user.name }}", "Html": "<p>{{{shop}}}: {{n}}</p>"}
    template = {"TemplateContent": inline, "TemplateData": '{"shop": "Acme", "user": {"name": "you"}}'}
    entries = [
        entry(mailbox.address(), user={"name": "Ada"}, n=1),
        entry("zoë@example.com"),
        entry(mailbox.address()),
    ]
    bulk = {"FromEmailAddress": SENDER, "DefaultContent": {"Template": template}, "BulkEmailEntries": entries}

    reply = ok(SES_V2.post(api.server, api.key, "/ses/v2/email/outbound-bulk-emails", json=bulk))

    assert [each["Status"] for each in reply["BulkEmailEntryResults"]] == [
        "SUCCESS",
        "INVALID_PARAMETER",
        "SUCCESS",
    ]
    first, last = (api.content(each["MessageId"]) for each in reply["BulkEmailEntryResults"][::2])
    assert (first["subject"], first["html"], first["warnings"]) == ("Hi Ada", "<p>Acme: 1</p>", [])
    assert (last["subject"], last["html"]) == ("Hi you", "<p>Acme: {{n}}</p>")
    assert 'no value for "{{n}}"' in last["warnings"][0]


def test_a_vendors_own_limit_on_size_holds(api, mailbox):
    files = [{"Name": "big.pdf", "Content": b64(bytes(8 * 2**20))}]
    mail = {"From": SENDER, "To": mailbox.address(), "TextBody": "Hi", "Attachments": files}

    response = POSTMARK.post(api.server, api.key, json=mail)

    assert response.status_code == 413
    assert "may have 10 MB" in response.json()["Message"]
