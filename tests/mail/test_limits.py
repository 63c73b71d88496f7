"""Each limit on a message's structure, and the shapes of HTML that would stall a parser."""

import base64
import re

import pytest

from mailrig_contracts.limits import LimitExceeded
from mailrig_mail.html.guard import guard
from mailrig_mail.reading.structure import check_structure
from tests.mail.mails import FROM, LIMITS, body_mail, crlf, mail, multipart, read, read_html


def with_header_bytes(size):
    return mail("X-Pad: " + "a" * (size - len(FROM) - len("X-Pad: \r\n")))


def with_parts(count):
    return FROM + crlf(multipart("mixed", *["\nText"] * count))


def with_mime_depth(depth):
    part = "\nText"
    for level in range(depth):
        part = multipart("mixed", part, boundary=f"cut{level}x")
    return FROM + crlf(part)


def with_html_depth(depth):
    return body_mail("html", "<div>" * depth + "Text")


EACH_LIMIT = pytest.mark.parametrize(
    ("build", "setting"),
    [
        (with_header_bytes, "max_header_bytes"),
        (with_parts, "max_mime_parts"),
        (with_mime_depth, "max_mime_depth"),
        (with_html_depth, "max_html_depth"),
    ],
)


@EACH_LIMIT
def test_a_message_at_a_limit_is_accepted(build, setting):
    raw = build(getattr(LIMITS, setting))

    check_structure(raw, LIMITS)
    assert not any("MAILRIG_" in warning for warning in read(raw).warnings)


@EACH_LIMIT
def test_a_message_past_a_limit_is_refused_by_the_settings_name(build, setting):
    with pytest.raises(LimitExceeded, match=f"MAILRIG_{setting.upper()}"):
        check_structure(build(getattr(LIMITS, setting) + 1), LIMITS)


@EACH_LIMIT
def test_a_stored_message_past_a_limit_is_read_with_a_warning(build, setting):
    assert f"MAILRIG_{setting.upper()}" in read(build(getattr(LIMITS, setting) + 1)).warnings[0]


@pytest.mark.parametrize(
    ("opening", "repeated"),
    [
        ("", "<p>a"),
        ("", "<p><font face=Arial>a"),
        ("<ul>", "<li>a"),
        ("<dl>", "<dt>a<dd>b"),
        ("<table><tr>", "<td><b>a"),
        ("<table>", "<tr><td>a<td><p>b"),
        ("<select>", "<option>a"),
        ("", "<a href=https://example.com/>a"),
        ("", "<b><p>a</b></p>"),
        ("", "<!--[if mso]><table><tr><td><![endif]-->a"),
        ("<svg>", "<path/>"),
    ],
)
def test_thousands_of_unclosed_tags_are_ordinary_mail(opening, repeated):
    raw = body_mail("html", f"{opening}{repeated * 3000}</svg><p>The end")

    check_structure(raw, LIMITS)
    content = read(raw)
    assert content.visible_text.endswith("The end")
    assert content.warnings == ()


@pytest.mark.parametrize(
    "html",
    [
        "<b>" * 1001,
        "<table><td>" * 251,
        "<td><div>" * 1001,
        "<li><section>" * 501,
        "<span><div></span></div>" * 1001,
        "<div><!--</div>-->" * 1001,
        "<div/>" * 1001,
        "<!--[if mso]>" + "<div>" * 1001 + "<![endif]-->",
    ],
    ids=lambda html: html[:24],
)
def test_depth_is_counted_as_a_parser_would(html):
    with pytest.raises(LimitExceeded):
        check_structure(body_mail("html", html), LIMITS)


@pytest.mark.parametrize(
    "tangle",
    [
        "<p>" + "".join(f"<b id={each}>" for each in range(500)) + "<p>a" * 5000,
        f'<p><b title="{"a" * 100_000}">' + "<p>a" * 5000,
        "<table>a</table>" * 40_000,
        "<table>" + ("&" * 100 + "<!>") * 2000,
        "<title>" + "©" * 200_000,
    ],
    ids=["formatting", "one long tag", "text between cells", "escapes between cells", "escapes in a title"],
)
def test_html_that_would_cost_quadratic_work_is_read_in_part_with_a_warning(tangle):
    content = read_html(f"<p>The start</p>{tangle}")

    assert content.visible_text.startswith("The start")
    assert "too many unclosed or misplaced tags" in content.warnings[0]


@pytest.mark.parametrize("name", ["p", "body"])
def test_only_the_first_attributes_of_a_tag_are_read(name):
    attributes = " ".join(f"data-a{each}" for each in range(50_000))

    assert read_html(f"<{name} {attributes}>Hi").html.count("data-a") == 256


@pytest.mark.parametrize("name", ["p", "body"])
def test_an_attribute_with_thousands_of_characters_to_escape_is_left_out(name):
    html = read_html(f'<{name} id="a&amp;b" title="{"&amp;" * 10_000}">Hi').html

    assert f'<{name} id="a&amp;b">Hi' in html


@pytest.mark.parametrize("piece", ["\xa0", "©a", "&amp;", "a&lt;</b>"])
def test_a_text_with_thousands_of_characters_to_escape_reaches_the_sanitizer_in_short_pieces(piece):
    source = f"<p>{piece * 40_000}</p>"

    assert max(map(len, re.split("<!>", guard(source, LIMITS.max_html_depth).source))) < 1000
    content = read_html(source)
    assert content.html == source.replace("\xa0", "&nbsp;").replace("</b>", "")
    assert content.warnings == ()


DEEP = "<div>" * 1001
QUOTED_PRINTABLE = "Content-Transfer-Encoding: quoted-printable"


@pytest.mark.parametrize(
    ("headers", "body"),
    [
        ("Content-Type: text/html; charset=cp037", DEEP.encode("cp037")),
        ("Content-Type: text/html; charset=utf-8; charset*=''cp%3037", DEEP.encode("cp037")),
        ("Content-Type: text/html; charset=utf-7", "+ACAAPA-div>" * 1001),
        (f"Content-Type: text/html\n{QUOTED_PRINTABLE}", b"<meta char=\nset=3Dcp037>" + DEEP.encode("cp037")),
        (
            "Content-Type: text/html; charset=utf-8\nContent-Transfer-Encoding: bas\re64",
            base64.encodebytes(DEEP.encode()),
        ),
    ],
    ids=["EBCDIC", "second charset", "UTF-7", "meta", "broken base64 label"],
)
def test_depth_is_counted_however_the_tags_are_spelled(headers, body):
    with pytest.raises(LimitExceeded):
        check_structure(mail(headers, body), LIMITS)
