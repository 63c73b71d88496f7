"""An .eml file as people save it, and files that are no mail."""

import pytest

from mailrig_mail.mime.saved import NotMail, unwrap_saved
from tests.mail.mails import crlf, mail, read

TEXT = "From: app@example.com\nSubject: Grüße\nContent-Type: text/plain; charset=utf-8\n\nHé\nFrom here\n"
SAVED = {
    "clean": crlf(TEXT),
    "LF": TEXT.encode(),
    "CR": TEXT.replace("\n", "\r").encode(),
    "CR CR LF": TEXT.replace("\n", "\r\r\n").encode(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 with no mark": TEXT.encode("utf-16-be"),
    "UTF-32": TEXT.encode("utf-32"),
    "blank lines": f"\n \n{TEXT}".encode(),
    "mbox": (
        "From app@example.com Mon Jan  5 10:00:00 2026\n" + TEXT.replace("\nFrom ", "\n>From ")
    ).encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_file_gives_the_clean_message(form):
    assert unwrap_saved(SAVED[form]) == crlf(TEXT)


def test_text_saved_as_utf16_is_read_right_whatever_charset_it_names():
    saved = TEXT.replace("utf-8", "iso-8859-1").encode("utf-16")

    assert read(unwrap_saved(saved)).text == "Hé\nFrom here\n"


def test_line_ends_in_binary_data_are_left_alone():
    raw = mail("Content-Type: image/png\nContent-Transfer-Encoding: binary") + b"\x89PNG\r\n\x1a\n\r"

    assert unwrap_saved(raw) == raw


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (b" \n", "empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(64), "Outlook .msg"),
        (b"%PDF-1.7\n", "PDF"),
        (b"PK\x03\x04abc", "zip"),
        (b"\x89PNG\r\n\x1a\n", "image"),
        (b"<!doctype html><p>From: a@example.com", "HTML"),
        (b'{"from": "a@example.com"}', "JSON"),
        (b"name: app\nport: 80\n", "YAML"),
        (b"from,to\na,b\n", "CSV"),
        (b"Dear Jo, hello.\n", "no mail headers"),
    ],
)
def test_a_file_that_is_not_mail_is_told_for_what_it_is(data, kind):
    with pytest.raises(NotMail, match=kind):
        unwrap_saved(data)
