"""The HTML that the inbox shows. `tests/ui/test_frame.py` has what a browser makes of it."""

import base64
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from selectolax.lexbor import LexborHTMLParser

from mailrig_mail.reading.preview import read_preview
from tests.mail.mails import LIMITS, read_html
from tests.mail.related import related
from tests.mail.test_properties import FORBIDDEN, HTML_PIECES, SEEDED, pieces

OUTWARD = 'rel="noopener noreferrer" target="_blank"'


def preview(html):
    mail = related(html, ("Content-Type: image/png\nContent-ID: <a@b>", b""))
    return read_preview(mail, LIMITS, "/parts/{}".format)


@pytest.mark.parametrize(
    ("html", "shown"),
    [
        ('<img srcset="cid:a@b, cid:a@b 2x">', '<img srcset="/parts/0, /parts/0 2x">'),
        ("<p style=\"background:url('cid:a\\40 b')\">", '<p style="background:url(&quot;/parts/0&quot;)">'),
        (
            '<p title="cid:a@b">cid:a@b<img src="cid:other">',
            '<p title="cid:a@b">cid:a@b<img src="cid:other">',
        ),
        ('<a href="cid:a@b">', f'<a href="/parts/0" {OUTWARD}>'),
        ('<a href="x:y" rel="opener" target="_top">', f'<a href="x:y" {OUTWARD}>'),
        ('<base href="https://a.example/b/"><a href="c">', f'<a href="https://a.example/b/c" {OUTWARD}>'),
        ('<a href="#top">', '<a href="#top" rel="noopener noreferrer" target="_self">'),
        ('<img src="data:text/html,Hi">', '<img src="data:application/octet-stream,Hi">'),
        ('<table background="javascript:run()">', '<table background="">'),
        (
            "<html><link rel=stylesheet media=print href=a.css><body>",
            '<html><head><link media="print" rel="stylesheet" href="a.css"></head><body>',
        ),
    ],
)
def test_a_url_is_pointed_at_what_it_names(html, shown):
    assert preview(html).html.startswith(shown)


def test_the_api_drops_what_only_the_inbox_may_show():
    html = '<link rel=stylesheet href="a.css"><img src="data:image/png,a" style="background:url(data:,a)">'

    assert read_html("<br>" * 500 + html).html.endswith('<br><img style="">')


@pytest.mark.parametrize(
    ("html", "is_remote"),
    [
        ('<img src="//a.example/b">', True),
        ('<img srcset="cid:a@b 1x, HTTPS://a.example/b 2x">', True),
        ('<video poster="https://a.example/b">', True),
        ("<style>p{background:image-set('a' 1x, 'https://a.example/b' 2x)}</style>", True),
        ("<style>p{font-family:O'Neil;\n}@font-face{src:url(https://a.example/b)}</style>", True),
        ('<a href="https://a.example/">url(https://a.example/b)</a><img src="b.png">', False),
        ('<link rel="icon" href="https://a.example/b">', False),
        ('<link rel="alternate stylesheet" href="https://a.example/b">', False),
        ('<!--[if mso]><img src="https://a.example/b"><![endif]-->', False),
        ("<style>/* url(https://a.example/b) */p::after{content:'url(https://a.example/b)'}</style>", False),
    ],
)
def test_only_what_would_load_counts_as_remote(html, is_remote):
    assert preview(html).has_remote_content == is_remote


def test_a_data_svg_is_put_inside_one_that_holds_nothing_else():
    inner = "data:image/svg+xml,<svg width='2em' height='1em' onload='run()'><script>run()</script></svg>"

    url = LexborHTMLParser(preview(f'<img src="{inner}">').html).css_first("img").attrs["src"]

    outer = LexborHTMLParser(base64.b64decode(url.partition(",")[2])).css_first("svg")
    assert outer.attributes == {"xmlns": "http://www.w3.org/2000/svg", "width": "2em", "height": "1em"}
    assert [(node.tag, node.attrs["href"]) for node in outer.iter()] == [("image", inner)]


def test_a_part_that_is_named_again_and_again_does_not_multiply_the_mail():
    mail = related("<img src=cid:a>" * 5000, ("Content-Type: image/png\nContent-ID: <a>", b""))

    assert len(read_preview(mail, LIMITS, lambda index: "/" * 2000).html) < 5_000_000


URL_PIECES = (
    "<link rel=stylesheet href=|<link rel=preconnect href=/x>| rel=| href=|<base href=//a.example/|cid:a@b"
    "|data:image/svg+xml,<svg >|@import|image-set(|)|\\3c |\\22 |\\d800|kept-data:|,|<area href="
)


@SEEDED
@given(pieces(f"{HTML_PIECES}|{URL_PIECES}".split("|"), st.text(max_size=3), ""))
def test_what_is_shown_holds_nothing_that_can_run_or_connect(source):
    for html in (source, f"<style>{source}", f"<p style='{source}'>", "<br>" * 401 + source):
        for node in LexborHTMLParser(preview(html).html.encode()).css("*"):
            assert node.tag not in FORBIDDEN or (node.tag, node.attrs.get("rel")) == ("link", "stylesheet")
            assert not any(name.startswith("on") for name in node.attributes)
            href = re.sub(r"[\0- ]", "", node.attrs.get("href") or "").lower()
            assert not href.startswith(("javascript:", "vbscript:", "data:"))
