"""A whole message: its summary, its content, and the check of its structure."""

from mailrig_contracts.events.emails import Heading
from mailrig_contracts.limits import LimitExceeded, StructureLimits
from mailrig_core.emails.heading import heading_of
from mailrig_mail.reading.content import read_content
from mailrig_mail.reading.digest import read_digest
from mailrig_mail.reading.files import read_files
from mailrig_mail.reading.structure import check_structure
from mailrig_mail.reading.summary import summarize
from mailrig_mail.writing.threads import thread_of
from tests.fuzz.samples import samples
from tests.fuzz.storage import assert_storable
from tests.mail.mails import FROM, LIMITS, body_mail, crlf, mail, multipart
from tests.mail.test_properties import MAIL_PIECES

WORDS = [*MAIL_PIECES.split(b"|"), b"<div>", b"\r\n\t", b"=\r\n", b"\r\nContent-ID: ", b"; start=", b"cp037"]
# Low enough for a small input to pass them.
_LOW_LIMITS = StructureLimits(max_mime_parts=6, max_mime_depth=2, max_html_depth=8)


def seeds():
    html = 'Content-Type: text/html\n\n<a href="https://example.com/a">Go</a><img src="cid:logo">'
    image = "Content-Type: image/png; name*=utf-8''%C3%A9.png\nContent-ID: <logo> (a)\n\npng"
    related = multipart("related", html, image, boundary="c")
    return [
        mail("To: Jo <jo@example.com>\nSubject: =?utf-8?q?caf=C3=A9?=\n\ttoday", "Your code is 482913"),
        mail("Subject: 发票\nContent-Type: text/plain; charset=gbk; format=flowed".encode("gbk"), "a \nb"),
        mail("Content-Type: text/html\nContent-Transfer-Encoding: quoted-printable", "=3Cdiv>" * 4),
        mail("Content-Type: text/html; charset=utf-7", "+ADw-div>" * 9),
        mail("Content-Type: text/html; charset=utf-8", "<div>" * 4),
        body_mail("html", "<div>" * 9),
        FROM + crlf(multipart("alternative", "\nText", html, related, boundary="b")),
        *samples("mime/**/*.eml"),
        *samples("reported/*.eml"),
    ]


def read(raw):
    return summarize(raw), read_content(raw, LIMITS)


def check(raw):
    summary, content = read(raw)
    assert_storable([summary, content, thread_of(raw)])
    heading = heading_of(summary)
    assert Heading.model_validate_json(heading.model_dump_json()) == heading
    subjects = [header.value for header in content.headers if header.name.lower() == "subject"]
    assert summary.subject == (subjects[0] if subjects else "")
    assert [len(each.data) for each in read_files(raw, LIMITS)] == [each.size for each in content.attachments]
    digest = read_digest(raw, LIMITS)
    assert digest.attachment_count + digest.inline_count == len(content.attachments)
    (digest.text + digest.visible_text).encode()
    # So the quick check must let through only what the whole reading stays within.
    is_cut_short = any("(MAILRIG_MAX_" in warning for warning in read_content(raw, _LOW_LIMITS).warnings)
    assert _is_refused(raw) == is_cut_short


def _is_refused(raw):
    try:
        check_structure(raw, _LOW_LIMITS)
    except LimitExceeded:
        return True
    return False
