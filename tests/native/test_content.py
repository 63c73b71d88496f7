import re
from urllib.parse import unquote

import pytest

from tests.harness.api import refused
from tests.harness.mail import letter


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
