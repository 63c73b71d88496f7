"""Messages and lists, beside Mailpit."""

import re

import pytest

from tests.adoption.mailpit.comparing import (
    MESSAGES,
    SEARCH,
    TAGS,
    anything,
    compare_whole,
    documented,
    is_with_headers_added,
    unexcused,
)
from tests.adoption.mailpit.mails import ANN, MAILS
from tests.harness.mail import shared

SOURCE = ("Source", "^bytes$", is_with_headers_added)


@pytest.mark.parametrize("name", MAILS)
def test_a_message_by_every_route(empty, name):
    empty.deliver(name, *MAILS[name])
    empty.same("GET", MESSAGES)

    message = compare_whole(empty, name)

    empty.same("GET", f"/api/v1/message/<{name}>/raw", excuses=[SOURCE], dl=1)
    for number in ("0", "1", "1.1", "1.3", "3", "9", "x"):
        empty.same("GET", f"/api/v1/message/<{name}>/part/{number}")
    for file in message["Attachments"]:
        thumbnail = (
            "Thumbnails",
            "^(bytes|disposition)$" + "|^type$" * ("image" in file["ContentType"]),
            anything,
        )
        empty.same("GET", f"/api/v1/message/<{name}>/part/{file['PartID']}/thumb", excuses=[thumbnail])
    assert empty.same("GET", MESSAGES)["json"]["unread"] == 0


def test_an_empty_inbox_and_what_is_not_there(empty):
    for path in (
        MESSAGES,
        SEARCH,
        TAGS,
        "/livez",
        "/readyz",
        "/view/latest",
        "/api/events",
        "/api/v1/nothing",
    ):
        empty.same("GET", path)
    for email_id in ("latest", "nosuchid"):
        for route in (
            "",
            "/headers",
            "/raw",
            "/part/1",
            "/part/1/thumb",
            "/html-check",
            "/link-check",
            "/sa-check",
        ):
            assert empty.same("GET", f"/api/v1/message/{email_id}{route}")["status"] in (400, 404)
        for kind in ("html", "txt"):
            empty.same("GET", f"/view/{email_id}.{kind}")
        empty.same("POST", f"/api/v1/message/{email_id}/release", {"To": ANN})
    empty.same("POST", MESSAGES)
    assert [each["status"] for each in empty.answers("GET", "/api/v1/swagger.json")] == [200, 404]
    assert documented("Its own pages")


def test_paging_and_the_latest(pair):
    windows = [(None, None), (2, 3), (0, 0), (4, 0), (50, 5), (-1, -1), ("x", "y"), (0, 1), (10, 1)]
    for start, limit in windows:
        window = {name: value for name, value in (("start", start), ("limit", limit)) if value is not None}
        pair.same("GET", MESSAGES, **window)
        pair.same("GET", SEARCH, query="from:example", **window)
    for before in ("2001-01-01", "2099-01-01", "never"):
        pair.same("GET", MESSAGES, before=before)
        pair.same("GET", SEARCH, query="ann", before=before)
    for path in (
        "/api/v1/message/latest",
        "/api/v1/message/latest/headers",
        "/view/latest",
        "/view/latest.txt",
    ):
        for query in ("", "subject:files", "no-such-word"):
            pair.same("GET", path, query=query)
    pair.same("GET", MESSAGES)


def test_info_and_configuration(pair):
    pair.same("GET", "/api/v1/message/latest")
    about_the_server = ("Info", r"Version$|Database|RuntimeStats|SMTPServer$", anything)

    pair.same("GET", "/api/v1/info", excuses=[about_the_server])
    pair.same(
        "GET", "/api/v1/webui", excuses=[about_the_server, ("Release", "PreserveMessageIDs$", anything)]
    )


# Those that break the rules of MIME, or leave a reader to guess a charset, with what differs for them.
DAMAGED = {
    "django-mailbox/message_with_koi8r_filename_attachments.trimmed.eml": "FileName",
    "django-mailbox/message_with_single_byte_extended_subject_encoding.eml": "Subject",
    "enmime/attachment-octet.eml": "Attachments",
    "flanker/russian-attachment-yahoo.eml": "FileName",
    "mikel-mail/attachment_message_rfc822_inline_image.eml": "HTML",
    "mikel-mail/attachment_pdf_non_ascii.eml": "Snippet|Text",
    "mikel-mail/raw_email_with_at_display_name.eml": "To",
    "mikel-mail/rfc2822-example11.eml": "To",
    "php-mime-mail-parser/m0018.eml": r"Attachments\.0\..*",
    "php-mime-mail-parser/m0022.eml": "Snippet|Text",
    "stalwart/rfc-004.eml": r"From\.Name|Snippet|Text",
    "webklex-php-imap/attachment_long_filename.eml": "FileName",
    "webklex-php-imap/issue-410.eml": "Attachments",
}


@pytest.mark.parametrize("folder", ["templates", "mime"])
def test_the_public_samples(empty, folder):
    root, found = shared(f"samples/{folder}"), {}
    for path in sorted(root.rglob("*.eml")):
        name = path.relative_to(root).as_posix()
        empty.deliver(name, re.sub(rb"\r*\n", b"\r\n", path.read_bytes()), ANN)
        excuses = [("Damaged mail", rf"\.({DAMAGED[name]})$", lambda *_: True)] if name in DAMAGED else []
        for route, parameters in ((MESSAGES, {"limit": 1}), (f"/api/v1/message/<{name}>", {})):
            if differing := unexcused(*empty.answers("GET", route, **parameters), *excuses):
                found[name] = differing

    assert empty.same("GET", MESSAGES, limit=1, start=1000)["json"]["total"] > 50
    assert found == {}
