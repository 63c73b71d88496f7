"""What Chromium shows of a mail's HTML, and what it asks the web for."""

import base64
import struct
import zlib
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from tests.harness.mail import letter, shared
from tests.mail.related import related
from tests.ui.website import SHEET, SHEET_COLOR

SIZES = "images => images.map(image => [image.naturalWidth, image.naturalHeight])"


def png(width):
    """One pixel high. The width tells the images of a mail apart."""

    def chunk(body):
        return struct.pack(f">I{len(body)}sI", len(body) - 4, body, zlib.crc32(body))

    header = b"IHDR" + struct.pack(">IIB4x", width, 1, 8)
    pixels = b"IDAT" + zlib.compress(bytes(width + 1))
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, (header, pixels, b"IEND")))


def svg(sizing, inside='<rect width="100%" height="100%" fill="teal"/>'):
    return f'<svg xmlns="http://www.w3.org/2000/svg" {sizing}>{inside}</svg>'.encode()


def data_url(media_type, data):
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"


@pytest.fixture
def show(page, visit, api, mailbox):
    """Opens a mail, and returns its frame once that has loaded and the offer to load more is decided."""

    def show(mail):
        email_id = mailbox.receive(mail)["emailId"]
        with page.expect_response("**/remote") as remote:
            visit(api, f"/messages/{email_id}")
        remote.value.finished()
        return loaded(page, "**/frame")

    return show


def loaded(page, url):
    frame = page.wait_for_selector("iframe").content_frame()
    frame.wait_for_url(url)
    return frame


def load_remote(page):
    page.get_by_role("button", name="Load remote content").click()
    return loaded(page, "**/frame?remote=true")


def style(frame, selector, name):
    return frame.eval_on_selector(selector, "(node, name) => getComputedStyle(node)[name]", name)


def forget_refusals(complaints, url):
    complaints[:] = [each for each in complaints if not ("Content Security Policy" in each and url in each)]


def test_data_images_show_however_they_are_written(page, show):
    wrapped = base64.encodebytes(png(3)).decode()
    drawing = svg('width="5" height="2"').decode()
    frame = show(
        letter(
            html=f'<img src="{data_url("image/png", png(2))}"><img src=" DATA:image/PNG;base64,{wrapped}">'
            f'<img src="{data_url("img/png", png(4))}"><img src="data:image/svg+xml;utf8,{quote(drawing)}">'
            f"<img src='data:image/svg+xml,{drawing}'><img srcset='{data_url('image/png', png(6))} 1x'>"
            f'<picture><source srcset="{data_url("image/png", png(7))}"><img></picture>'
            f"""<img width=8 src="{data_url("image/svg+xml", svg('viewBox="9 9 40 20"'))}">"""
        )
    )

    sizes = frame.eval_on_selector_all("img", "images => images.map(image => [image.width, image.height])")
    assert sizes == [[2, 1], [3, 1], [4, 1], [5, 2], [5, 2], [6, 1], [7, 1], [8, 4]]
    expect(page.get_by_text("Remote content")).to_have_count(0)


def test_a_drawing_is_painted_wherever_it_comes_from(show):
    drawing = svg('width="9" height="9"', "<style>/* a */rect{fill:teal}</style><rect width='9' height='9'/>")
    url, as_text = (
        data_url("image/svg+xml", drawing),
        drawing.decode().replace('"', "'").replace("</", "%3C/"),
    )
    html = (
        "<style>div,table,img{display:block;width:9px;height:9px;margin:4px;border-spacing:0}"
        f'#text{{background:url("data:image/svg+xml,{as_text}")}} #set{{background:image-set("{url}" 1x)}}'
        f'</style><div style="background:teal"></div><div id=text></div><div id=set></div><img src="{url}">'
        f'<div style="background:url({url})"></div><table background="{url}"></table><img src="cid:d">'
        '<div style="background:url(cid:d)"></div><table background="cid:d"></table>'
    )
    frame = show(related(html, ("Content-Type: image/svg+xml\nContent-ID: <d>", drawing)))

    teal, *others = (each.screenshot() for each in frame.query_selector_all("div, table, img"))
    assert [each == teal for each in others] == [True] * 8


def test_every_part_that_the_html_names_shows(page, show, website):
    named = {
        "cid:Our Logo (1).png": "Content-Type: image/png\nContent-ID: <Our Logo (1).png>",
        "cid:a%2Fb%40app": "Content-Type: image/png\nContent-ID: <a/b@app>",
        "cid:100%25&amp;'é": "Content-Type: image/png\nContent-ID: <100%25&'é>",
        "CID:UPPER@App": "Content-Type: image/png\nContent-ID: <upper@APP>",
        "cid:größe": "Content-Type: image/png\nContent-ID: =?utf-8?Q?<gr=C3=B6=C3=9Fe>?=",
        "cid:bytes": "Content-Type: application/octet-stream\nContent-ID: <bytes>",
        "cid:pdf": "Content-Type: application/pdf\nContent-ID: <pdf>",
        "cid:not-svg": "Content-Type: image/svg+xml\nContent-ID: <not-svg>",
        "images/a%20b.png": "Content-Type: image/png\nContent-Location: images/a b.png",
        f"{website.url}/c.png": f"Content-Type: image/png\nContent-Location: {website.url}/\n c.png",
    }
    parts = [(headers, png(width)) for width, headers in enumerate(named.values(), 1)]
    parts.append(("Content-Type: application/octet-stream\nContent-ID: <svg>", svg('width="11" height="1"')))
    parts.append(("Content-Type: text/css\nContent-ID: <sheet>", SHEET))
    html = "".join(f'<img src="{url}">' for url in (*named, "cid:svg"))
    # Large enough to be read in another process.
    frame = show(related(f'<link rel=stylesheet href="cid:sheet">{html}<p>{"word " * 30_000}', *parts))

    assert frame.eval_on_selector_all("img", SIZES) == [[width, 1] for width in range(1, 12)]
    assert style(frame, "p", "color") == SHEET_COLOR
    expect(page.get_by_text("Remote content")).to_have_count(0)
    assert not website.connections


def test_a_font_may_come_with_the_mail(show, complaints):
    """The bytes are no font, and the browser can say so only if it was let to read them."""
    html = (
        f"<style>@font-face{{font-family:a;src:url({data_url('font/woff2', b'none')})}}"
        "@font-face{font-family:b;src:url(cid:b)}</style><p style='font-family:a,b'>Hi"
    )
    frame = show(related(html, ("Content-Type: font/woff2\nContent-ID: <b>", b"none")))

    frame.evaluate("Promise.allSettled([...document.fonts].map(font => font.load()))")
    assert len({each for each in complaints if each.startswith("Failed to decode downloaded font")}) == 2
    complaints[:] = [each for each in complaints if not each.startswith(("Failed to decode", "OTS"))]


def test_an_svg_runs_nothing_and_loads_nothing_even_when_opened_alone(page, show, api, website):
    drawing = svg(
        'width="9" height="9" onload="alert(1)"',
        f'<script>alert(2)</script><image href="{website.url}/a.gif" width="9" height="9"/>'
        f'<style>@import "{website.url}/a.css";</style><foreignObject width="9" height="9">'
        f'<link xmlns="http://www.w3.org/1999/xhtml" rel="preconnect" href="{website.url}"/></foreignObject>',
    )
    html = f'<img src="cid:d"><img src="{data_url("image/svg+xml", drawing)}">'
    frame = show(related(html, ("Content-Type: image/svg+xml\nContent-ID: <d>", drawing)))

    assert frame.eval_on_selector_all("img", SIZES) == [[9, 9], [9, 9]]
    part, data = frame.eval_on_selector_all("img", "images => images.map(image => image.src)")
    with page.expect_download():
        page.evaluate("url => location.assign(url)", part)
    page.goto(data)

    assert "sandbox" in api.download(part).headers["Content-Security-Policy"].split("; ")
    assert not website.connections


@pytest.mark.parametrize(
    ("html", "asked"),
    [
        ('<html><head><link rel="StyleSheet" href="URL/a.css"></head><body><p>Hi', "/a.css"),
        ("<br>" * 500 + '<link href="URL/a.css" rel="preload stylesheet"><p>Hi', "/a.css"),
        ("<style>@import 'URL/a.css';</style><p>Hi", "/a.css"),
        ('<base href="URL/theme/"><style>@import url(a.css);</style><p>Hi', "/theme/a.css"),
        ('<table><tr><td id=it background="URL/a.gif">Hi</table>', "/a.gif"),
        ('<body id=it background="URL/a.gif">Hi', "/a.gif"),
        ("<style>#it{background:URL( 'URL/a.gif' )}</style><p id=it>Hi", "/a.gif"),
        ('<base href="URL/img/"><p id=it style="background:url(../a.gif)">Hi', "/a.gif"),
        ('<base href="URL/img/"><img src="a.gif">', "/img/a.gif"),
    ],
    ids=lambda value: value[-50:],
)
def test_a_sheet_or_a_picture_from_the_web_is_offered_and_applies_on_load(
    page, show, website, complaints, html, asked
):
    show(letter(html=html.replace("URL/", f"{website.url}/")))
    expect(page.get_by_text("Remote content is blocked")).to_be_visible()
    assert not website.connections

    frame = load_remote(page)

    assert website.asked == [(asked, None)]
    if asked.endswith(".css"):
        assert style(frame, "p", "color") == SHEET_COLOR
    elif "<img" in html:
        assert frame.eval_on_selector_all("img", SIZES) == [[1, 1]]
    else:
        assert style(frame, "#it", "backgroundImage") == f'url("{website.url}{asked}")'
    forget_refusals(complaints, website.url)


def test_no_hint_or_redirect_reaches_the_web_and_no_link_runs_anything(page, show, website, complaints):
    hints = [
        "preconnect",
        "dns-prefetch",
        "prefetch",
        "preload",
        "prerender",
        "icon",
        "stylesheet preconnect",
    ]
    html = "".join(f'<link rel="{hint}" as=image href="{website.url}/{hint}.css">' for hint in hints) + (
        f'<meta http-equiv=refresh content="0;url={website.url}"><base href="{website.url}" target=_top>'
        '<img src="cid:logo"><a href="data:text/html,Hi">a</a><a href="javascript:alert(1)">b</a>'
        '<map><area href="data:image/png,"></map>'
    )
    frame = show(related(html, ("Content-Type: image/png\nContent-ID: <logo>", png(2))))

    assert frame.eval_on_selector_all("img", SIZES) == [[2, 1]]
    assert not frame.query_selector("a[href], area[href], meta, base")
    assert not website.connections
    load_remote(page)
    assert website.asked == [("/stylesheet%20preconnect.css", None)]
    forget_refusals(complaints, website.url)


@pytest.mark.parametrize(
    ("name", "size"), [("data-image", 1), ("cid-odd-characters", 1), ("cid-encoded-word", 1), ("cid-svg", 9)]
)
def test_a_reported_image_shows(show, name, size):
    frame = show((shared("samples/reported") / f"{name}.eml").read_bytes())

    assert frame.eval_on_selector_all("img", SIZES) == [[size, size]]


@pytest.mark.parametrize(
    ("name", "selector", "property_name", "value"),
    [
        ("stylesheet-link", "p", "color", SHEET_COLOR),
        ("background-attribute", "td", "backgroundImage", "/h.png"),
    ],
)
def test_a_reported_style_applies_on_load(
    page, show, website, complaints, name, selector, property_name, value
):
    mail = (shared("samples/reported") / f"{name}.eml").read_bytes()
    show(mail.replace(b"https://cdn.app.example", website.url.encode()))
    assert not website.connections

    assert value in style(load_remote(page), selector, property_name)
    assert len(website.asked) == 1
    forget_refusals(complaints, website.url)
