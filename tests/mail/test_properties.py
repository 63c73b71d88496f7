"""What holds for any input. The examples are seeded, so every run tries the same ones."""

import contextlib
import dataclasses
import re
from datetime import UTC, datetime

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from selectolax.lexbor import LexborHTMLParser

from mailrig_contracts.limits import LimitExceeded
from mailrig_mail.headers.addresses import Address
from mailrig_mail.mime.saved import NotMail, unwrap_saved
from mailrig_mail.reading.files import read_files
from mailrig_mail.reading.structure import check_structure
from mailrig_mail.reading.summary import summarize
from mailrig_mail.writing.compose import Draft, File, compose
from tests.mail.mails import LIMITS, read, read_html

SEEDED = settings(
    derandomize=True, database=None, deadline=None, max_examples=200, suppress_health_check=list(HealthCheck)
)


def pieces(listed, noise, empty):
    """Random input rarely spells anything that a parser cares about, so most of it comes from a list."""
    piece = st.sampled_from(listed)
    return st.lists(st.one_of(piece, piece, piece, noise), min_size=3, max_size=30).map(empty.join)


PRINTABLE = st.characters(exclude_categories=["Cc", "Cs"], exclude_characters="\ufeff")
LINE = pieces(
    [" ", "a", "=?utf-8?q?a?=", '"', "\\", ",", ";", "(", "%41", "é", "w" * 70], st.text(PRINTABLE), ""
)
NAME = LINE.map(lambda line: line[:200].strip()).filter(bool)
BODY = pieces(["\n", " ", "\t", ".", "=", "--", "From ", "w" * 75, "é", "\0"], st.text(PRINTABLE), "")
ADDRESS = st.builds(Address, NAME | st.just(""), st.sampled_from(["jo@example.com", "a+b@x.example"]))
FILE = st.builds(File, NAME, st.sampled_from(["text/plain", "image/png", "message/rfc822"]), st.binary())


@settings(SEEDED, max_examples=80)
@given(ADDRESS, st.lists(ADDRESS, min_size=1, max_size=3), LINE, BODY, st.lists(FILE, max_size=2))
def test_what_is_composed_is_read_back_the_same(sender, to, subject, text, files):
    draft = Draft(to, subject, text=text, html="<p>Hé</p>", files=files)

    raw = compose(draft, sender, "<1@example.com>", datetime(2026, 1, 5, tzinfo=UTC))

    summary, content = summarize(raw), read(raw)
    assert (summary.subject, summary.from_name or "") == (subject, sender.name)
    assert summary.to == tuple(each.address for each in to)
    assert (content.text, content.html, content.warnings) == (text, draft.html, ())
    assert [File(each.filename, each.content_type, each.data) for each in read_files(raw, LIMITS)] == files


MAIL_PIECES = (
    b"\r\n|\r\n\r\n|\n|\r| |\r\nFrom: |\r\nTo: |\r\nSubject: |\r\nContent-Type: text/html|\r\n--b\r\n"
    b"|\r\n--b--|\r\nContent-Type: multipart/mixed; boundary=b|\r\nContent-Type: text/plain"
    b"|; format=flowed|; charset=|\r\nContent-Transfer-Encoding: |base64|quoted-printable|x-uuencode|utf-7"
    b"|utf-16|utf-32|iso-2022-jp|gbk|\r\nContent-Disposition: attachment|; filename*=utf-7''|; name="
    b"|=?utf-7?q?|=?utf-16?b?|?=|+2AA-|2AA=|%ED%A0%80|\xed\xa0\x80|\xff\xfe|\x00\xd8|\x1b$B"
    b'|\xc4\xe3\xba\xc3|&#xD800;|<a href=|<|>|"|(|@|,|\\|code 123456|\0'
)


def strings_in(value):
    if isinstance(value, str):
        yield value
    elif isinstance(value, tuple):
        for each in value:
            yield from strings_in(each)


@SEEDED
@given(pieces(MAIL_PIECES.split(b"|"), st.binary(max_size=12), b""))
def test_no_bytes_make_the_reader_raise_or_yield_a_lone_surrogate(data):
    for raw in (data, data.lstrip(), b"Content-Type: text/html" + data, b"Subject: " + data):
        for text in strings_in((dataclasses.astuple(summarize(raw)), dataclasses.astuple(read(raw)))):
            text.encode()
        with contextlib.suppress(LimitExceeded, NotMail):
            check_structure(raw, LIMITS)
            unwrap_saved(raw)


HTML_PIECES = (
    "<script>|</script>|<style>|</style>|<svg>|</svg>|<math>|<mtext>|<mglyph>|<table>|<td>|</table>|<p>"
    "|</p>|<title>|</title>|<textarea>|</textarea>|<noscript>|</noscript>|<template>|<select>|<xmp>"
    "|<form action=/x>|<iframe>|<object>|<embed>|<base href=/x>|<meta http-equiv=refresh>|<body |<html "
    "|<!doctype html>|<a href=|<img src=|<img srcset=|<v:rect href=|<p style=|<p title=| onerror=run()"
    "| background=/x|<img src=x onerror=run()>|javascript:run()|JaVa&#9;ScRiPt&colon;x|vbscript:x"
    "|data:text/html,x|url(|expression(|/*|*/|\\|\"|'|<|>|/| |<!--[if mso]>|<![endif]-->"
    "|<!--[if !mso]><!-->|<![if !mso]>|<!--|-->|--!>|--|&gt;|&lt;|<![CDATA[|]]>|\0"
)
FORBIDDEN = {"script", "iframe", "object", "embed", "svg", "math", "form", "base", "meta", "link"}


def assert_inert(html, scripting):
    for node in LexborHTMLParser(html, scripting=scripting).root.parent.traverse(include_text=True):
        if node.is_comment_node:
            assert_inert(node.html.removeprefix("<!--").removesuffix("-->").partition("]>")[2], scripting)
        if not node.is_element_node:
            continue
        assert node.tag not in FORBIDDEN
        styles = [node.text()] if node.tag == "style" else []
        for name, value in node.attributes.items():
            assert not name.startswith("on")
            assert name not in ("action", "formaction", "background")
            compact = re.sub(r"[\0- ]", "", value or "").lower()
            if name in ("href", "src", "srcset"):
                assert not compact.startswith(("javascript:", "vbscript:", "data:"))
            styles += [compact] if name == "style" else []
        assert not re.search(r"expression\(|(?:java|vb)script:|url\(data:", "\n".join(styles), re.IGNORECASE)


@SEEDED
@given(pieces(HTML_PIECES.split("|"), st.text(max_size=3), ""))
def test_sanitized_html_holds_nothing_that_can_run_when_it_is_parsed_again(source):
    in_conditional = f"<!--[if mso]>{source.replace('-->', '--')}<![endif]-->"
    for html in (source, in_conditional, "<br>" * 401 + source):
        content = read_html(html)
        assert not any("sanitized" in warning for warning in content.warnings)
        assert_inert(content.html, scripting=False)
        assert_inert(content.html, scripting=True)
