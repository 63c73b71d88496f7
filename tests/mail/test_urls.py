import pytest

from mailrig_mail.headers.content_ids import ContentIds
from tests.harness.mail import letter
from tests.mail.mails import body_mail, mail, multipart, read, read_html


def test_urls_come_from_hrefs_and_text_in_order_and_once_each():
    html = """<p>See https://a.example/1?x=1&amp;y=2, <A title="a > b" HREF = 'https://a.example/2'>two</A>
    https://a.example/3 <a href=https://a.example/2>again</a> <map><area href="myapp://four"></map>
    <!--[if mso]><v:roundrect href="https://a.example/5"></v:roundrect><![endif]-->
    <a href=" http://localhost:x/\n6 ">six</a>"""

    urls = read(letter(text="https://a.example/7 and https://a.example/3", html=html)).urls

    assert urls == (
        "https://a.example/1?x=1&y=2",
        "https://a.example/2",
        "https://a.example/3",
        "myapp://four",
        "https://a.example/5",
        "http://localhost:x/6",
        "https://a.example/7",
    )


@pytest.mark.parametrize(
    "html",
    [
        '<a href="javascript:go()">a</a><a href=" VBScript:x">b</a><a href="data:text/html,x">c</a>',
        '<a href="java&#115;cript&colon;go()">a</a><a href="java\tscript:go()">b</a> javascript://x',
        '<!-- <a href="https://a.example/">old</a> --><script>"<a href=https://a.example/>"</script>',
        '<link href="https://a.example/s.css"><img src="https://a.example/i"><a data-href="https://a.example/">',
    ],
)
def test_what_no_reader_could_follow_is_no_url(html):
    assert read_html(html).urls == ()


def test_an_href_is_decoded_as_a_browser_does():
    content = read_html('<a href="https://a.example/?a=1&copy=2&amp;amp;b&#61;3&reg_id=4&notes">x</a>')

    assert content.urls == content.links


def test_a_relative_href_is_resolved_against_the_base():
    content = read_html(
        '<base href="https://a.example/b/"><a href="../c?d">x</a><a href="//e.example/">y</a>'
    )

    assert (content.urls, content.warnings) == (("https://a.example/c?d", "https://e.example/"), ())


@pytest.mark.parametrize(
    ("text", "urls"),
    [
        ("<https://a.example/x?t=ab\n   cd>.", ["https://a.example/x?t=abcd"]),
        ("<URL:https://a.example/x(\n1.>", ["https://a.example/x(1."]),
        ("<https://a.example/x and so on\n\n> quoted", ["https://a.example/x"]),
        ("<https://a.example/x https://a.example/y>", ["https://a.example/x", "https://a.example/y"]),
        ("https://{{ host }}/x now", ["https://{{ host }}/x"]),
        ("https://a.example/v?t=ab1을 클릭하세요", ["https://a.example/v?t=ab1"]),
        ("https://a.example/에서 확인하세요", ["https://a.example/"]),
        ("https://a.example/v?t=ab==をクリックして10分以内に", ["https://a.example/v?t=ab=="]),
        ("https://a.example/v?t=ab-からアクセス", ["https://a.example/v?t=ab-"]),
        ("詳細はhttps://a.example/をご覧ください", ["https://a.example/"]),
        ("请点击https://a.example/v/9f激活账号", ["https://a.example/v/9f"]),
        ("https://a.example/x或https://a.example/y：", ["https://a.example/x", "https://a.example/y"]),
        ("https://a.example/v?t=1打开页面或者访问a.example", ["https://a.example/v?t=1"]),
        ("请访问https://a.example/激活您的账号。", ["https://a.example/"]),
        ("https://a.example.감사합니다", ["https://a.example"]),
        ("https://例え.テスト/パス?q=東京&p=2 です", ["https://例え.テスト/パス?q=東京&p=2"]),
        ("https://도메인.한국에서 확인", ["https://도메인.한국"]),
        ("https://a.example/wiki/東京をご覧ください", ["https://a.example/wiki/東京"]),
        ("https://a.example/wiki/서울_특별시", ["https://a.example/wiki/서울_특별시"]),
        ("https://a.example/f/2026年报告.pdf。", ["https://a.example/f/2026年报告.pdf"]),
        ("https://a.example/資料v2.pdf", ["https://a.example/資料v2.pdf"]),
        ("https://a.example/完成/1", ["https://a.example/完成/1"]),
        ("https://a.example/申请/1", ["https://a.example/申请/1"]),
        ("https://bücher.example/книга", ["https://bücher.example/книга"]),
    ],
)
def test_where_a_url_in_text_ends(text, urls):
    content = read(body_mail("plain", text))

    assert list(content.urls) == list(content.links) == urls


@pytest.mark.parametrize(
    ("href", "fault"),
    [
        ("http://localhost:undefined/x", '"undefined"'),
        ("undefined", '"undefined"'),
        ("https://None/x", '"None"'),
        ("null/verify", '"null"'),
        ("https://a.example/verify/undefined", '"undefined"'),
        ("https://a.example/v?token=null&a=1", '"null"'),
        ("https://a.example/u/[object Object]", '"[object Object]"'),
        ("https://a.example/v?token=", "empty token"),
        ("https://{{ host }}/x", "placeholder"),
        ("https://a.example/%7B%7Btoken%7D%7D", "placeholder"),
        ("${baseUrl}/x", "placeholder"),
        ("https://a.example/u/{id}", "placeholder"),
        ("*|URL|*", "placeholder"),
        ("http://localhost:99999/", "host and port"),
        ("http://localhost:3000api/x", "host and port"),
        ("http:///x", "host and port"),
        ("https://https://a.example/", "host and port"),
        ("https://a b.example/", "host and port"),
        ("http://[::g]/", "host and port"),
        ("/verify?t=1", "scheme"),
        ("www.a.example", "scheme"),
        ("localhost:3000/x", "scheme"),
        ("", "empty href"),
    ],
)
def test_a_broken_href_gets_a_warning_that_quotes_it(href, fault):
    content = read_html(f'<a href="{href}">Verify</a>')

    (warning,) = content.warnings
    assert f'"{href}"' in warning
    assert fault in warning.replace(f'"{href}"', "", 1)
    assert (content.urls, content.action_link) == (((href,), href) if href else ((), None))


@pytest.mark.parametrize(
    "href",
    [
        "#",
        "#top",
        "tel:5550142",
        "mailto:a@b.example?subject=Hi there",
        "com.example.app:/done",
        "HTTP://user:pw@[::1]:8080",
        "http://web_1:49152/a b?filter=null&q=",
        "https://bücher.example./undefined-behaviour",
        "https://a.example/?state=%7B%22a%22%3A%7B%22b%22%3Anull%7D%7D&$top=1&n=50%",
    ],
)
def test_an_unusual_href_gets_no_warning(href):
    assert read_html(f'<a href="{href}">x</a>').warnings == ()


def test_in_text_only_web_urls_are_checked():
    (warning,) = read(body_mail("plain", "postgres://host:port/db http://localhost:NaN/x")).warnings

    assert '"http://localhost:NaN/x"' in warning


def test_many_broken_links_leave_room_for_other_warnings():
    warnings = read_html("".join(f'<a href="/{n}">x</a>' for n in range(99)) + "<img src=cid:a>").warnings

    assert len(warnings) == 6
    assert '"cid:a"' in warnings[-1]


@pytest.mark.parametrize(
    "markup",
    [
        '<img src="{}">',
        "<IMG SRC = {}>",
        '<img srcset="https://a.example/i 1x, {} 2x">',
        "<td background='{}'>",
        '<p style="background:URL( {} )">',
        '<p style="background:url(&quot;{}&quot;)">',
        "<style>p{{background:url('{}')}}</style>",
        '<!--[if mso]><v:fill src="{}"/><![endif]-->',
    ],
)
def test_a_cid_with_no_part_gets_a_warning(markup):
    def warnings(url):
        html = f"Content-Type: text/html\n\n{markup.format(url)}"
        return read(
            multipart("related", html, "Content-Type: image/png\nContent-ID: <logo@app>\n\nx")
        ).warnings

    assert warnings("CID:Logo%40app") == ()
    assert warnings("cid:lost@app") == (
        'The HTML refers to "cid:lost@app", but no part has that Content-ID.',
    )


def test_a_cid_that_loads_nothing_gets_no_warning():
    assert read_html('<p>cid:a</p><img alt="cid:b"><!-- <img src="cid:c"> -->').warnings == ()


def test_a_cid_prefers_the_part_that_it_names_exactly():
    parts = ContentIds([None, "Logo", "logo", "a b%41"])

    found = [
        parts.find(url) for url in ("cid:logo", "cid:LOGO", "cid:a%20b%2541", "cid:a b%41", "cid:", "logo")
    ]

    assert found == [2, 1, 3, 3, None, None]


@pytest.mark.parametrize(
    ("header", "quoted"),
    [
        ("To: undefined", "undefined"),
        ("To: [object Object]", "[object Object]"),
        ("Cc: ann@a.example, null", "null"),
        ("Bcc: Ann <>", "Ann <>"),
        ("To: <a@x, b@x>", "<a@x, b@x>"),
        ("To: a@x.example b@x.example", "a@x.example b@x.example"),
        ("To: a@x.example; b@x.example", "a@x.example; b@x.example"),
        ("To: Ann <ann..lee@a.example>", "Ann <ann..lee@a.example>"),
        ("To: ann@undefined", "ann@undefined"),
        ("To: {{ user.email }}", "{{ user.email }}"),
    ],
)
def test_a_recipient_that_a_server_would_refuse_gets_a_warning(header, quoted):
    (warning,) = read(mail(header)).warnings

    assert warning.startswith(f'The {header.partition(":")[0]} header has the recipient "{quoted}"')


@pytest.mark.parametrize(
    "value",
    [
        "undisclosed-recipients:;",
        "root@localhost",
        '"Lee, Ann (HR): <x>" <ann@a.example>, bo@a.example (Bo, B),',
        "Team: a@x.example, Bo <b@x.example>;, Nobody: ;",
        "=?utf-8?q?Lee,_Ann?= <o'hara+x=y@a.example>",
        '"a b"@[127.0.0.1], 用户@例子.广告, <postmaster>',
    ],
)
def test_an_unusual_recipient_gets_no_warning(value):
    assert read(mail(f"To: {value}")).warnings == ()
