import re
from urllib.parse import unquote

import pytest

from tests.harness.api import ok, refused
from tests.harness.mail import letter, shared


def test_content_has_links_anchors_codes_and_no_warnings(mailbox):
    html = """<p>Order 48213, © 2026. Your code is <b>739</b><b>204</b>.</p>
    <a href="myapp://verify?a=1&amp;amp;b=2">Open <i>the app</i></a> <a href="javascript:x()">No</a>"""

    content = mailbox.receive(letter("Sign in", "See the HTML.", html))["content"]

    assert content["links"] == ["myapp://verify?a=1&amp;b=2"]
    assert content["anchors"] == [{"href": "myapp://verify?a=1&amp;b=2", "text": "Open the app"}]
    assert content["codes"][0] == "739204"
    assert (content["warnings"], content["attachments"]) == ([], [])


def test_damaged_mail_is_kept_and_its_warnings_say_what_was_wrong(api, mailbox):
    message = b"From: a@example.com\nContent-Type: text/plain; charset=x-moon\n\n" + b"a" * 5000 + b"\r\n"

    received = mailbox.receive(message)

    warnings = " ".join(received["content"]["warnings"])
    assert all(words in warnings for words in ("bare LF", "longer than 998", "x-moon"))
    assert received["content"]["text"] == "a" * 5000 + "\n"
    assert api.raw(received["emailId"]) == message


def test_filters_work_on_decoded_text(mailbox):
    mailbox.receive(b"Subject: =?koi8-r?b?8NLJ18XU?= =?utf-8?q?_=E2=9C=89?=\r\n\r\n")

    assert mailbox.subjects(subject="вет ✉") == ["Привет ✉"]


@pytest.mark.parametrize(
    ("name", "content_type", "served_as"),
    [
        ("report.pdf", "application/pdf", "application/pdf"),
        ('Счёт "№ 7"; 100%.csv', "text/csv", "text/csv"),
        ("page.html", "text/html", "application/octet-stream"),
        ("logo.svg", "image/svg+xml", "application/octet-stream"),
    ],
)
def test_an_attachment_is_a_download_under_its_real_name(api, mailbox, name, content_type, served_as):
    data = bytes(range(256)) + b"<script>alert(1)</script>\n"

    (attachment,) = mailbox.receive(letter(files=[(name, content_type, data)]))["content"]["attachments"]
    reply = api.download(attachment.pop("url"))

    assert attachment == {
        "filename": name,
        "contentType": content_type,
        "size": len(data),
        "contentId": None,
        "inline": False,
    }
    assert reply.content == data
    plain, real = re.fullmatch(
        r'attachment; filename="([^"]*)"(?:; filename\*=UTF-8\'\'(.*))?', reply.headers["content-disposition"]
    ).groups()
    assert unquote(real or plain) == name
    assert (reply.headers["content-type"], reply.headers["x-content-type-options"]) == (served_as, "nosniff")


def test_an_attachments_link_opens_that_attachment_alone(api, mailbox):
    files = [("a", "image/png", b"first"), ("b", "image/png", b"second")]

    first, second = mailbox.receive(letter(files=files))["content"]["attachments"]

    assert [api.download(each["url"]).content for each in (first, second)] == [b"first", b"second"]
    assert refused(api.download(first["url"].replace("/0?", "/1?")), 403)


def test_a_lone_calendar_is_an_attachment_with_no_name(api, mailbox):
    content = mailbox.receive(b"Content-Type: text/calendar\r\n\r\nBEGIN:VCALENDAR\r\n")["content"]

    (attachment,) = content["attachments"]
    assert (content["text"], content["html"], attachment["filename"]) == (None, None, None)
    assert api.download(attachment["url"]).content == b"BEGIN:VCALENDAR\r\n"


@pytest.mark.parametrize(
    ("name", "urls"),
    [
        ("url-not-anchor", ["https://app.example/verify?t=abc"]),
        ("mixed-text-then-html", ["https://app.example/reset?t=9"]),
        (
            "angle-url",
            ["https://app.example/files/annualreport.pdf", "https://app.example/reset?token=abcdef"],
        ),
        ("unparseable-href", ["http://localhost:undefined/verify?t=1"]),
    ],
)
def test_reported_mail_gives_its_urls(mailbox, name, urls):
    content = mailbox.receive(shared(f"samples/reported/{name}.eml").read_bytes())["content"]

    assert (content["urls"], content["actionLink"]) == (urls, urls[-1])
    assert any(urls[0] in each for each in content["warnings"]) == (name == "unparseable-href")


def test_the_action_link_is_not_the_masthead_and_may_be_null(mailbox):
    masthead = '<a href="https://app.example/"><img src="cid:logo" alt="App"></a><p>Hello</p>'
    button = '<a href="https://app.example/v?t=1">Verify</a>'

    asking, telling = (
        mailbox.receive(letter(html=html))["content"] for html in (masthead + button, masthead)
    )

    assert (asking["actionLink"], telling["actionLink"]) == ("https://app.example/v?t=1", None)
    assert '"cid:logo"' in telling["warnings"][0]


def test_html_is_given_as_written_and_only_to_its_org(rig, api, mailbox):
    html = "<!-- é --><TABLE background=x.png><tr><td onclick='go()'>&nbsp;</table>\n<script>1</script>\n"

    paths = [f"/api/messages/{mailbox.receive(letter(html=each))['emailId']}/html" for each in (html, None)]

    assert [ok(api.get(path)) for path in paths] == [{"html": html}, {"html": None}]
    assert refused(rig.new_org().get(paths[0]), 404)


def entries(*pairs):
    return [{"name": name, "address": address} for name, address in pairs]


def test_addresses_have_their_names(mailbox):
    to = mailbox.address()
    message = letter(
        To=f'"Lee, Ann" <{to}>, bo@a.example', Cc="Zoë <z@a.example>", Reply_To="Desk <d@a.example>"
    )

    assert mailbox.receive(message)["content"]["addresses"] == {
        "from": entries(("App", "app@example.com")),
        "to": entries(("Lee, Ann", to), ("", "bo@a.example")),
        "cc": entries(("Zoë", "z@a.example")),
        "bcc": [],
        "replyTo": entries(("Desk", "d@a.example")),
    }


def test_the_envelope_stands_in_for_a_missing_to_but_not_for_an_undisclosed_one(mailbox):
    own = entries(("", mailbox.address()))

    missing, undisclosed = (
        mailbox.receive(letter(To=to))["content"]["addresses"] for to in (None, "undisclosed-recipients:;")
    )

    assert (missing["to"], missing["bcc"]) == (own, [])
    assert (undisclosed["to"], undisclosed["bcc"]) == ([], own)


@pytest.mark.parametrize("channel", ["smtp", "send", "upload"])
def test_each_recipient_sees_its_own_bcc_alone(rig, api, channel):
    mailboxes = [api.new_mailbox() for _ in range(3)]
    to, *hidden = (each.address() for each in mailboxes)
    message = letter(To=to, Bcc=", ".join(hidden))

    if channel == "smtp":
        rig.deliver([to, *hidden], message)
    elif channel == "send":
        api.send_email(to, bcc=hidden)
    else:
        ok(api.upload(message))

    seen = [each.wait(status="received")["content"]["addresses"]["bcc"] for each in mailboxes]
    assert seen == [[], *(entries(("", each)) for each in hidden)]


def test_an_uploads_addresses_are_those_that_it_was_sent_with(api, mailbox):
    ok(api.upload(letter(To="Old <old@a.example>", Bcc="undefined"), to=mailbox.address()))

    content = mailbox.wait(status="received")["content"]

    assert content["addresses"]["from"] == entries(("App", content["from"]))
    assert content["addresses"]["to"] == entries(("", mailbox.address()))
    assert content["warnings"] == []


@pytest.mark.parametrize("recipient", ["a@x.example, b@x.example", "[object Object]", "undefined"])
def test_an_envelope_recipient_that_a_server_would_refuse_gets_a_warning(rig, api, mailbox, recipient):
    with rig.smtp() as client:
        client.login(mailbox.id, api.key)
        client.mail("app@example.com")
        for each in (recipient, "root@localhost"):
            assert client.docmd(f"RCPT TO:<{each}>")[0] == 250
        client.data(letter())

    (warning,) = mailbox.wait()["content"]["warnings"]
    assert warning.startswith(f'The envelope has the recipient "{recipient}"')


def test_a_subject_that_was_cut_gets_a_warning(mailbox):
    longest = "word " * 799 + "words"

    whole, cut = (mailbox.receive(letter(subject))["content"] for subject in (longest, f"{longest}!"))

    assert (whole["subject"], whole["warnings"]) == (longest, [])
    assert (cut["subject"], cut["headers"]["subject"]) == (longest, f"{longest}!")
    (warning,) = cut["warnings"]
    assert warning.startswith('The subject "word word')
    assert "4,001 characters" in warning
