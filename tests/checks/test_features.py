"""Which of caniemail's features a piece of HTML is found to use."""

import pytest

from mailrig_contracts.limits import StructureLimits
from mailrig_core.checks.html import choose_clients
from mailrig_mail.checking.caniemail.table import table
from mailrig_mail.checking.scoring import DETECTED, score
from mailrig_mail.checking.survey import read_references, read_survey
from tests.harness.mail import ROOT


def as_mail(html):
    return f"Content-Type: text/html; charset=utf-8\r\n\r\n{html}".encode()


def found(html, *clients):
    report = score(read_survey(as_mail(html), StructureLimits()), choose_clients(clients))
    return {each.feature.slug: each.found for each in report.findings}


def test_all_features_but_two_are_detected_as_the_docs_say():
    assert set(table().features) ^ DETECTED == {"bimi", "image-hdr"}
    assert f"{len(DETECTED)} of the {len(table().features)}" in (ROOT / "docs/checks.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("css", "expected"),
    [
        ("MARGIN-TOP: -1.5EM ! important", "margin unit-em important"),
        ("line-height: 1; max-height: 0", "line-height max-height"),
        ("display: none", "display-none"),
        ("display: block", "display"),
        ("flex-direction: row", ""),
        ("flex-flow: column wrap", "flex-direction flex-wrap"),
        ("width: calc(100% - var(--gap))", "width unit-calc unit-percent variables"),
        ("color: #00ff1e; color: #1ec; color: rgba(0,0,0,.5)", "rgba"),
        ("width: minmax(0, 1fr)", "width"),
        ("font-family: 'system-ui; float: left', ui-serif", "sytem-ui"),
        ("mso-padding-alt: 4pt; -webkit-transform: scale(2)", ""),
        ("/* float: left */ top: 0", "comments left-right-top-bottom"),
        ("border-inline-start-color: oklch(0 0 0)", "border-inline-block-longhand modern-color"),
    ],
)
def test_declarations(css, expected):
    assert set(found(f'<b style="{css}">')) == {f"css-{each}" for each in expected.split()}


@pytest.mark.parametrize(
    ("sheet", "expected"),
    [
        ("u + .a.b {}", "selector-type selector-adjacent-sibling selector-class selector-chaining"),
        ("#a > * , .b {}", "selector-id selector-child selector-universal selector-grouping selector-class"),
        (".a\n  .b::after {}", "selector-class selector-descendant pseudo-element-after"),
        ("[a~='b c'] {}", "selector-attribute"),
        (":nth-child(2n + 1):not( .a ) {}", "pseudo-class-nth-child pseudo-class-not selector-class"),
        (r".sm\:hover {}", "selector-class"),
        (".a { &:hover { float: left } }", "selector-class nesting pseudo-class-hover float"),
        ("@media (max-width: 9px) { .a { clear: both } }", "at-media selector-class clear"),
        ("@media (prefers-color-scheme: dark) {}", "at-media at-media-prefers-color-scheme"),
        ("@-webkit-keyframes a { from { opacity: 0 } 50% {} }", "at-keyframes opacity"),
        ("@font-face { font-weight: 400; src: url(a.svg) }", "at-font-face"),
        ("<!-- @import 'a;b.css'; -->", "at-import"),
    ],
)
def test_style_sheets(sheet, expected):
    assert set(found(f"<style>{sheet}</style>")) == {"html-style", *(f"css-{it}" for it in expected.split())}


@pytest.mark.parametrize(
    ("html", "expected"),
    [
        ("<!DOCTYPE html><!-- <video> -->", "html-doctype html-comments"),
        ('<!DOCTYPE html PUBLIC "-//W3C//DTD XHTML 1.0 Strict//EN">', ""),
        ("<TD VALIGN=top title='role=x'><nav>", "html-valign html-semantics"),
        ("<input><button type=RESET><input type=date>", "html-input-text html-button-reset"),
        ('<a href="#a"><a href="MAILTO:a@b.test">', "html-anchor-links html-mailto-links"),
        ("<script>'<video>'</script><html ⚡4email>", "amp"),
        ('<img src="//a.test/b.WebP?c=d.png">', "html-img image-webp"),
        ('<b style="background:url(data:image/svg+xml;base64,AA)">', "css-background image-base64 image-svg"),
    ],
)
def test_markup(html, expected):
    assert set(found(html)) == set(expected.split())


def test_an_attached_image_is_known_by_its_media_type():
    raw = (
        b"Content-Type: multipart/related; boundary=b\r\n\r\n--b\r\n"
        + as_mail('<img src="cid:logo">')
        + b"\r\n--b\r\nContent-Type: image/avif\r\nContent-ID: <logo>\r\n\r\nAA\r\n--b--\r\n"
    )

    assert "image-avif" in {slug for slug, _ in read_survey(raw, StructureLimits()).uses}


@pytest.mark.parametrize(
    "for_others",
    [
        "<!--[if !mso]><!-->{}<!--<![endif]-->",
        "<!--[if !mso]><!-- -->{}<![endif]-->",
        "<![if !mso]>{}<![endif]>",
    ],
)
def test_conditional_markup_counts_only_for_the_clients_that_see_it(for_others):
    html = "<!--[if (gte mso 9)|(IE)]><hr><p><![endif]-->" + for_others.format("<video><p>") + "<div><p>"

    assert found(html, "outlook.windows") == {"html-hr": 1, "html-div": 1, "html-p": 2}
    assert found(html, "gmail", "outlook.macos") == {"html-video": 1, "html-div": 1, "html-p": 2}
    assert found(html)["html-p"] == 3


@pytest.mark.parametrize(
    ("start", "piece"),
    [
        *(("", each) for each in ("<!--[if mso]>", "<a b='", "{{a", "Hi ", "`", "<%", "<a.")),
        *(("<style>", each) for each in ("a{", "url(", "/*", '"', "[", ":nth-child(", " ", ".a")),
        *(("<img srcset='", each) for each in (",", " ", "a,")),
        ("&#", "9"),
        ("<style>a{top:", "-"),
    ],
)
def test_hostile_html_is_read_to_its_end(start, piece):
    """At this size, quadratic work would not end before the test is stopped."""
    raw = as_mail(f"<video>{start}{piece * (500_000 // len(piece))}")

    assert "html-video" in {slug for slug, _ in read_survey(raw, StructureLimits()).uses}


def test_relative_urls_follow_the_base():
    raw = as_mail('<base href="https://app.test/a/"><a href="b?c=1&amp;d">x</a><img src="/e.png">')

    assert read_references(raw, StructureLimits()).first == (
        ("https://app.test/a/b?c=1&d", "link"),
        ("https://app.test/e.png", "image"),
    )
