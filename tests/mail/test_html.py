"""What is kept of a mail's HTML, what is taken out, and the links and text read from it."""

import pytest

from mailrig_mail.html import sanitizer
from mailrig_mail.reading.content import Anchor
from tests.harness.mail import shared
from tests.mail.mails import multipart, read, read_html

# Enough tags for the guard to step in, which small mail is spared.
PADDING = "<br>" * 500


@pytest.fixture(params=["small", "large"])
def clean(request):
    padding = PADDING if request.param == "large" else ""
    return lambda html: read_html(padding + html).html.replace(padding, "", 1)


@pytest.mark.parametrize(
    "html",
    [
        "<p>Hi</p>",
        '<table width="600" cellpadding="0"><tbody><tr><td colspan="2">a</td></tr></tbody></table>',
        '<div class="a" style="color:red;background:url(https://example.com/a.png)">a</div>',
        "<style>@media (max-width:600px){td>p{margin:0!important}}</style>",
        '<img src="cid:logo@example.com" alt="Logo">',
        '<center><font face="Arial" color="red">a &lt; b &amp; c</font></center>',
        "<!--[if !mso]><!--><p>Others</p><!--<![endif]-->",
        '<!--[if gte mso 9]><v:roundrect href="https://example.com/">Go</v:roundrect><![endif]-->',
    ],
)
def test_layout_comes_back_as_it_was_written(clean, html):
    assert clean(html) == html


def test_a_document_keeps_its_doctype_head_and_body_attributes():
    html = (
        '<!DOCTYPE html><html lang="fr"><head><title>T</title><style>p{margin:0}</style></head>'
        '<body bgcolor="#fff" style="margin:0"%s><p>Hi</p></body></html>'
    )

    assert read_html(html % ' onload="x()" background="https://example.com/"').html == html % ""


def test_a_body_tag_after_a_preheader_still_counts():
    assert (
        read_html("<p>Pre</p><body bgcolor=red>Hi").html
        == '<html><body bgcolor="red"><p>Pre</p>Hi</body></html>'
    )


def test_a_body_tag_in_a_comment_makes_no_document():
    assert read_html("<!-- <body> --><p>Hi</p>").html == "<p>Hi</p>"


@pytest.mark.parametrize(
    ("html", "left"),
    [
        ("<script>run()</script>a", "a"),
        ('<p onclick="run()" ONMOUSEOVER=run()>a</p>', "<p>a</p>"),
        (
            '<form action="https://example.com/"><button formaction="/x">a</button></form>',
            "<button>a</button>",
        ),
        ('<meta http-equiv="refresh" content="0;url=/x"><base href="/x"><link href="/x">a', "a"),
        ('<iframe src="/x"><p>b</p></iframe><object data="/x">a</object><embed src="/x">', "a"),
        ('<svg onload="run()"><a href="/x">b</a></svg>a', "a"),
        ('<table background="https://example.com/a.png"></table>', "<table></table>"),
        ('<img srcset="a.png 1x, data:image/svg+xml,x 2x">', "<img>"),
        ("<!-- a note -->a", "a"),
        ("<noscript><p>a</p></noscript>", "<p>a</p>"),
        ('<p style="color:red;width:expr\\65 ssion(run())">a</p>', '<p style="color:red;">a</p>'),
        ("<style>p{color:red;background:url('JavaScript:run()')}</style>", "<style>p{color:red;}</style>"),
    ],
)
def test_what_can_run_is_taken_out(clean, html, left):
    assert clean(html) == left


@pytest.mark.parametrize(
    "url",
    [
        "javascript:run()",
        " JaVaScRiPt:x",
        "java&#9;script:x",
        "&#106;avascript&colon;x",
        "\x01vbscript:x",
        "data:,x",
    ],
)
def test_a_dangerous_url_is_taken_out_however_it_is_spelled(clean, url):
    assert clean(f'<a href="{url}">a</a><img src="{url}">') == "<a>a</a><img>"


@pytest.mark.parametrize(
    "url",
    [
        "myapp://open?x=1",
        "MyApp://open",
        "com.example.app://callback",
        "com.example.app:/callback",
        "tel:+15550142",
        "sms:5550142",
        "http://localhost:3000/verify",
        "http://web/verify",
        "/verify",
        "#top",
    ],
)
def test_any_other_link_is_kept_with_no_rel(url):
    content = read_html(f'<a href="{url}">Go</a>')

    assert (content.html, content.links) == (f'<a href="{url}">Go</a>', (url,))


@pytest.mark.parametrize(
    ("base", "href", "link"),
    [
        ("https://shop.example/a/b.php?x=1", "c?d=1&amp;e=2", "https://shop.example/a/c?d=1&e=2"),
        (" https://shop.example/a/b/\n", " ../c ", "https://shop.example/a/c"),
        ("http://localhost:3000/a", "/verify", "http://localhost:3000/verify"),
        ("https://shop.example/a?b&amp;c", "#top", "https://shop.example/a?b&c#top"),
        ("https://shop.example", "//cdn.example/a", "https://cdn.example/a"),
        ("//shop.example/a/", "b", "https://shop.example/a/b"),
        ("myapp://open/a/", "b", "myapp://open/a/b"),
        ("https://shop.example/", "mailto:ann@example.com", "mailto:ann@example.com"),
        ("https://shop.example/", "HTTPS://other.example/a/../b", "HTTPS://other.example/a/../b"),
    ],
)
def test_a_relative_link_is_resolved_against_the_base(base, href, link):
    for padding in ("", PADDING):
        content = read_html(f'<BASE target=_top><Base href="{base}">{padding}<a href="{href}">Go</a>')

        assert (content.links, content.anchors) == ((link,), (Anchor(link, "Go"),))
        assert content.html == f'{padding}<a href="{link.replace("&", "&amp;")}">Go</a>'


@pytest.mark.parametrize(
    "base",
    [
        '<base href="javascript://shop.example/%0Arun()//">',
        '<base href="Java&#9;Script://shop.example/">',
        '<base href="data://text/html,x/">',
        '<base href="file://server/share/">',
        '<base href="http://[broken/">',
        '<base href="/a/"><base href="https://second.example/">',
        '<!-- <base href="https://shop.example/"> -->',
        f'<base href="https://shop.example/{"a" * 3000}/">',
    ],
    ids=lambda base: base[:40],
)
def test_a_base_that_is_dangerous_or_of_no_use_is_ignored(base):
    assert read_html(f'{base}<a href="b">Go</a>').links == ("b",)


def test_a_long_base_on_many_links_does_not_multiply_the_mail():
    content = read_html(f'<base href="https://shop.example/{"a" * 2000}/">' + "<a href=b></a>" * 5000)

    assert len(content.links) == 5000
    assert len(content.html) < 5_000_000


def test_the_reported_base_is_applied():
    content = read((shared("samples/reported") / "base-href.eml").read_bytes())

    assert content.links == ("https://forum.app.example/board/view.php?t=7&p=2",)


def test_an_app_scheme_may_be_spelled_with_entities():
    assert read_html('<a href="myapp&#x3A;&#x2F;&#x2F;open">Go</a>').links == ("myapp://open",)


def test_links_come_in_order_with_their_repeats_and_entities_decoded_once():
    content = read_html(
        '<a href="/a?x=1&amp;y=&amp;amp;&copy=2">1</a><a href=" /b\n">2</a><a href="/b">3</a>'
    )

    assert content.links == ("/a?x=1&y=&amp;&copy=2", "/b", "/b")


def test_an_anchor_has_its_words_or_else_its_images_alt():
    content = read_html(
        '<a href="/a"> Verify\n<b>now</b></a><a href="/b"><img alt="Logo"></a><a name="x">No</a>'
    )

    assert content.anchors == (Anchor("/a", "Verify now"), Anchor("/b", "Logo"))


def test_a_link_for_outlook_alone_is_listed_in_its_place_but_a_twin_is_not():
    content = read_html(
        '<a href="/first">1</a><!--[if mso]><a href="myapp://only">2</a><![endif]-->'
        '<!--[if mso]><v:rect href="/twin">3</v:rect><![endif]--><a href="/twin">3</a>'
        '<!--[if mso]><a href="/last">4</a><![endif]-->'
    )

    assert content.links == ("/first", "myapp://only", "/twin", "/last")


@pytest.mark.parametrize(
    "html",
    [
        "<!--[if !mso]><!-->%s<!--<![endif]-->",
        "<![if !mso]>%s<![endif]>",
        "<!--[if !mso]>-->%s<!--<![endif]-->",
    ],
)
def test_content_for_everyone_but_outlook_stays_visible(html):
    content = read_html("<!--[if mso]>Outlook<![endif]-->" + html % "<p>Others</p>")

    assert content.visible_text == "Others"


def test_content_for_outlook_is_sanitized_inside_its_comment(clean):
    html = '<!--[if mso]><p onclick="run()">a</p><script>run()</script><![endif]-->'

    assert clean(html) == "<!--[if mso]><p>a</p><![endif]-->"


@pytest.mark.parametrize(
    "inside",
    ["--&gt;", '<p title="--&gt;">', "--<x>>", "<style>--/**/></style>", "--<script></script>!>", "<!x>"],
)
def test_nothing_breaks_out_of_a_conditional(clean, inside):
    html = clean(f"<!--[if mso]>a{inside}b<![endif]-->")

    assert html.index("-->") == len(html) - 3
    assert "--!>" not in html


def test_visible_text_has_a_line_for_each_block_or_row_and_nothing_hidden():
    content = read_html(
        "<title>T</title><style>.pre{display:none}</style><p class=pre>a</p><p hidden>b</p>"
        '<p style="DISPLAY: none">c</p><h1>One\n<i>li</i>ne</h1>'
        "<table><tr><td>1</td><td>2</td></tr><tr><td>3<br>4</td></tr></table><pre>5\n6</pre>"
    )

    assert content.visible_text == "One line\n1 2\n3\n4\n5\n6"


def test_a_panic_in_the_sanitizer_costs_only_the_html(monkeypatch):
    class Panic(BaseException):
        pass

    class Panicking:
        def clean(self, html):
            raise Panic

    monkeypatch.setattr(sanitizer, "_USUAL_CLEANER", Panicking())

    content = read(multipart("alternative", "\nPlain", "Content-Type: text/html\n\n<p>Hi</p>"))

    assert (content.html, content.text) == ("", "Plain")
    assert "could not be sanitized" in content.warnings[0]


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("See https://example.com/a.", ["https://example.com/a"]),
        ("(https://example.com/a_(b)), ok?", ["https://example.com/a_(b)"]),
        ("<http://localhost:3000/a?b=1&amp;c>", ["http://localhost:3000/a?b=1&amp;c"]),
        ("[Go](myapp://a) or com.example.app://b!", ["myapp://a", "com.example.app://b"]),
        ("请访问https://example.com/a。谢谢", ["https://example.com/a"]),
        ("javascript://x and http://", []),
    ],
)
def test_with_no_html_the_links_are_the_urls_of_the_text(text, links):
    assert list(read(f"\n{text}").links) == links
