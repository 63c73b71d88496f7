"""Charsets, headers, bodies and attachments, as senders really write them."""

import base64

import pytest

from mailrig_mail.headers.addresses import Address, parse_addresses
from mailrig_mail.reading.content import Attachment, Header
from mailrig_mail.reading.files import File, read_files
from mailrig_mail.reading.summary import summarize
from mailrig_mail.writing.threads import thread_of
from tests.mail.mails import FROM, LIMITS, crlf, mail, multipart, read

HTML = "Content-Type: text/html\n\n<p>Rich</p>"


@pytest.mark.parametrize(
    ("label", "codec", "text"),
    [
        ("ISO-8859-1", "cp1252", "“Café” costs 3 €"),
        ("iso-8859-2", "iso8859_2", "Zażółć"),
        ("windows-874", "cp874", "สวัสดี"),
        ("x-mac-cyrillic", "mac_cyrillic", "Привет"),
        ("X-GBK", "gbk", "你好"),
        ("gb2312", "gbk", "镕"),
        ("ks_c_5601-1987", "cp949", "똠방"),
        ("Shift_JIS", "cp932", "①髙"),
        ("iso-2022-jp", "iso2022_jp", "こんにちは"),
        ("UTF8", "utf-8", "Grüße"),
        ("cp-1251", "cp1251", "Привет"),
        ("utf-7", "utf-7", "Grüße"),
    ],
)
def test_a_charset_label_means_what_it_does_to_a_browser(label, codec, text):
    content = read(mail(f"Content-Type: text/plain; charset={label}", text.encode(codec)))

    assert (content.text, content.warnings) == (text, ())


@pytest.mark.parametrize(
    ("codec", "text"),
    [
        ("utf-8", "Grüße aus Köln"),
        ("cp1252", "Sua inscrição está confirmada. Não há mais ações ou opções."),
        ("cp1250", "Dziękujemy za założenie konta, proszę potwierdzić swój adres."),
        ("iso8859_2", "Kérjük, erősítse meg a fiókját a következő egyszerű hivatkozással."),
        ("cp1251", "Спасибо за регистрацию на нашем сайте."),
        ("koi8_r", "Спасибо за регистрацию на нашем сайте."),
        ("cp932", "ご登録ありがとうございます。"),
        ("gb18030", "仓库系统将于周末升级维护，届时部分功能暂停使用，恢复后另行公告，敬请谅解。"),
        ("big5", "倉庫系統將於週末升級維護，屆時部分功能暫停使用，恢復後另行公告，敬請見諒。"),
    ],
)
def test_an_undeclared_charset_is_guessed(codec, text):
    assert read(mail(body=text.encode(codec))).text == text


def test_a_valid_declared_charset_wins_over_a_likelier_one():
    assert read(mail("Content-Type: text/plain; charset=latin1", "é")).text == "Ã©"


def test_a_charset_that_does_not_fit_gives_way():
    assert read(mail("Content-Type: text/plain; charset=utf-8", b"Caf\xe9 cr\xe8me")).text == "Café crème"


def test_html_may_name_its_own_charset():
    body = '<meta charset="koi8-r"><p>Да</p>'.encode("koi8_r")

    assert read(mail("Content-Type: text/html", body)).html == "<p>Да</p>"


@pytest.mark.parametrize(
    ("written", "subject"),
    [
        ("Grüße 🎉", "Grüße 🎉"),
        (b"Caf\xe9", "Café"),
        ("One\n two", "One two"),
        ("One\n\ttwo", "One two"),
        ("\n\tOne \n\t\t two\n \n        three", "One two three"),
        ("One\ttwo  three\n four", "One\ttwo  three four"),
        ("=?utf-8?q?One?=\n\ttwo", "One two"),
        ("=?utf-8?q?One?= =?iso-8859-1?Q?_caf=E9?= two", "One café two"),
        ("=?utf-8?q?caf=C3?=\n =?utf-8?q?=A9?=", "café"),
        ("=?utf-8?b?Y2Fmww==?= =?utf-8?b?qQ==?=", "café"),
        ("=?utf-8?b?Y2F?= =?utf-8?b?mw6k=?=", "café"),
        ("=?utf-8*en?q?a b?=", "a b"),
        ("=?utf-8?q?a=0D=0Ab?=", "a b"),
        ("=?not a word", "=?not a word"),
    ],
)
def test_a_subject_is_decoded(written, subject):
    raw = mail(b"Subject: " + (written if isinstance(written, bytes) else written.encode()))

    assert summarize(raw).subject == read(raw).headers[1].value == subject


def test_a_fold_in_a_name_is_a_space():
    file = 'Content-Disposition: attachment; filename="Annual\n\treport.pdf"\n\nabc'
    raw = crlf('From: "Billing\n\tteam" <app@example.com>\n' + multipart("mixed", "\nText", file))

    assert summarize(raw).from_name == "Billing team"
    assert read(raw).attachments[0].filename == "Annual report.pdf"


def text_in(charset):
    return f"Content-Type: text/plain; charset={charset}\n\nText"


@pytest.mark.parametrize(
    ("texts", "codec", "words"),
    [
        ([text_in("gbk")], "gbk", "发票"),
        ([text_in("big5")], "big5", "發票"),
        ([text_in("euc-kr")], "cp949", "청구"),
        ([text_in("iso-8859-5")], "iso8859_5", "Счёт"),
        ([text_in("windows-1257")], "cp1257", "Sąskaitų"),
        ([text_in("iso-8859-1")], "latin-1", "Þórður"),
        ([multipart("alternative", text_in("koi8-u"), HTML, boundary="in")], "koi8_u", "Їжак"),
        ([text_in("us-ascii"), text_in("utf-8"), text_in("gbk")], "gbk", "发票"),
        (["Content-Type: text/html\n\n<meta charset=gbk>"], "gbk", "发票"),
        ([f"Content-Disposition: attachment\n{text_in('koi8-r')}", text_in("gbk")], "gbk", "发票"),
        # A label that cannot be meant for the header gives way.
        ([text_in("gbk")], "cp1252", "Café"),
        ([text_in("utf-16")], "cp1252", "Café"),
        ([text_in("cp037")], "cp1252", "Café"),
        ([text_in("iso-8859-1")], "cp1251", "Спасибо за регистрацию"),
    ],
)
def test_8_bit_headers_are_read_in_the_charset_of_the_text(texts, codec, words):
    file = f'Content-Type: application/pdf; name="{words}"\n\nabc'
    headers = f"From: {words} <a@example.com>\nReply-To: {words} <b@example.com>\nSubject: {words}\n"
    raw = crlf((headers + multipart("mixed", *texts, file)).encode(codec))

    summary, content = summarize(raw), read(raw)

    assert (summary.subject, summary.from_name, thread_of(raw).reply_to[0].name) == (words, words, words)
    assert (content.headers[2].value, content.attachments[-1].filename) == (words, words)


def test_an_8_bit_subject_that_was_cut_inside_a_character_keeps_its_charset():
    raw = mail(b"Content-Type: text/plain; charset=utf-8\nSubject: " + "発送済み".encode()[:-1])

    assert summarize(raw).subject == "発送済\ufffd"


def test_a_header_is_given_both_decoded_and_as_written():
    header = read(mail("X-Note: =?utf-8?q?=C3=A9?=\n b")).headers[1]

    assert header == Header("X-Note", "é b", "X-Note: =?utf-8?q?=C3=A9?=\r\n b")


@pytest.mark.parametrize(
    ("field", "found"),
    [
        (
            '"Doe, Jo" <jo@example.com>, al@example.com',
            [("Doe, Jo", "jo@example.com"), ("", "al@example.com")],
        ),
        ("Team: a@example.com, B <b@example.com>;", [("", "a@example.com"), ("B", "b@example.com")]),
        ("undisclosed-recipients:;", []),
        ("jo@example.com (Jo)", [("Jo", "jo@example.com")]),
        ("=?utf-8?q?Doe=2C_J=C3=B6?= <jo@example.com>", [("Doe, Jö", "jo@example.com")]),
        ("Jö <jö@bücher.example>", [("Jö", "jö@bücher.example")]),
    ],
)
def test_addresses_are_read_with_groups_flattened(field, found):
    assert parse_addresses(field) == [Address(*each) for each in found]


def test_missing_headers_are_empty():
    summary = summarize(b"X-Only: this\r\n\r\nText")

    assert (summary.subject, summary.from_address, summary.to, summary.message_id) == ("", None, (), None)


@pytest.mark.parametrize(
    ("parameters", "filename"),
    [
        ("filename*=utf-8''r%C3%A9sum%C3%A9.pdf", "résumé.pdf"),
        ("filename*1=.pdf; filename*0*=iso-8859-1'fr'caf%E9", "café.pdf"),
        ('filename="=?utf-8?q?caf=C3=A9?=.pdf"', "café.pdf"),
        ("filename=my report (1).pdf", "my report (1).pdf"),
        ('filename="café;1.pdf"; size=3', "café;1.pdf"),
        ("size=3", None),
    ],
)
def test_an_attachment_has_its_real_name(parameters, filename):
    content = read(multipart("mixed", "\nText", f"Content-Disposition: attachment; {parameters}\n\nabc"))

    assert [each.filename for each in content.attachments] == [filename]


@pytest.mark.parametrize(
    ("encoding", "written", "data"),
    [
        ("base64", base64.encodebytes(bytes(range(256))).decode(), bytes(range(256))),
        ("quoted-printable", "a=00=\nb=FF", b"a\0b\xff"),
        ("7bit", "a\nb\n", b"a\r\nb\r\n"),
        ("x-uuencode", "begin 644 a\n#86)C\n`\nend", b"abc"),
    ],
    ids=lambda value: value[:16] if isinstance(value, str) else "",
)
def test_an_attachment_comes_back_byte_for_byte(encoding, written, data):
    part = f"Content-Type: application/pdf\nContent-Transfer-Encoding: {encoding}\n\n{written}"
    raw = FROM + crlf(multipart("mixed", "\nText", part))

    assert read(raw).attachments == (Attachment(None, "application/pdf", len(data), None, False),)
    assert read_files(raw, LIMITS) == (File(None, "application/pdf", data),)


def test_nested_multiparts_give_both_bodies_and_an_inline_image():
    image = "Content-Type: image/png\nContent-ID: <logo>\n\npng"
    related = multipart("related", HTML, image, boundary="c")

    content = read(multipart("mixed", multipart("alternative", "\nPlain", related, boundary="b")))

    assert (content.text, content.html) == ("Plain", "<p>Rich</p>")
    assert content.attachments == (Attachment(None, "image/png", 3, "logo", True),)


@pytest.mark.parametrize(
    ("written", "content_id"),
    [
        ("<chart@example.com>", "chart@example.com"),
        ("chart", "chart"),
        ("<<chart>>", "chart"),
        ("\n\t<chart@example.com>", "chart@example.com"),
        ("<4f1c9a\n 77e0@example.com>", "4f1c9a77e0@example.com"),
        ("<Sales\n\tchart.png>", "Sales chart.png"),
        ("<Sales chart.png@example.com>", "Sales chart.png@example.com"),
        ("<=?utf-8?q?4f1c?=\n =?utf-8?q?9a@example.com?=>", "4f1c9a@example.com"),
        ("=?utf-8?b?PGdyw7xuQHg+?=", "grün@x"),
        ("<grün.png>", "grün.png"),
        ("(the <first> (of two)) <chart@x> (see <b>)", "chart@x"),
        ("(first) chart@x (of two)", "chart@x"),
        ("<chart@x>;", "chart@x"),
        ("<chart (1).png>", "chart (1).png"),
        ("chart (1).png", "chart (1).png"),
        ("chart(1)", "chart(1)"),
        ("<a>b/%20+$[c]=?>", "a>b/%20+$[c]=?"),
        ("<chart", "chart"),
        ("<>", None),
        ("", None),
    ],
)
def test_a_content_id_is_read_as_a_cid_url_would_name_it(written, content_id):
    content = read(multipart("related", HTML, f"Content-Type: image/png\nContent-ID: {written}\n\npng"))

    assert [each.content_id for each in content.attachments] == [content_id]


OLD = "Content-Type: text/html\n\n<p>Old</p>"
BLANK = "Content-Type: text/html\nContent-Transfer-Encoding: base64\n\nIA0K"
IMAGE = "Content-Type: image/png\nContent-ID: <logo>\n\npng"


def inner(subtype, *parts):
    return multipart(subtype, *parts, boundary="in")


@pytest.mark.parametrize(
    ("alternatives", "text", "html", "attached"),
    [
        (["\nOne", OLD, HTML], "One", "<p>Rich</p>", [b"<p>Old</p>"]),
        (["\nOne", HTML, "\nTwo"], "Two", "<p>Rich</p>", [b"One"]),
        ([OLD, inner("related", HTML, IMAGE)], None, "<p>Rich</p>", [b"<p>Old</p>", b"png"]),
        ([inner("related", OLD, IMAGE), HTML], None, "<p>Rich</p>", [b"<p>Old</p>", b"png"]),
        (["\nOne", OLD, inner("alternative", "\nTwo", HTML)], "Two", "<p>Rich</p>", [b"One", b"<p>Old</p>"]),
        ([OLD, inner("mixed", HTML, IMAGE, HTML)], None, "<p>Rich</p>\n<p>Rich</p>", [b"<p>Old</p>", b"png"]),
        (["\nOne", inner("mixed", HTML, "\nFooter")], "One\nFooter", "<p>Rich</p>", []),
        (["\nOne", "Content-Type: text/plain; name=a.txt\n\nFile"], "One", None, [b"File"]),
        ([HTML, BLANK], None, "<p>Rich</p>", [b" \r\n"]),
        (["\n ", "\n"], "", None, [b" "]),
    ],
)
def test_the_last_alternative_of_a_kind_that_is_not_blank_is_the_body(alternatives, text, html, attached):
    raw = FROM + crlf(multipart("related", multipart("alternative", *alternatives, boundary="alt")))

    content = read(raw)

    assert (content.text, content.html) == (text, html)
    assert [each.data for each in read_files(raw, LIMITS)] == attached


def test_alternatives_side_by_side_are_joined():
    first, second = inner("alternative", "\nOne", OLD), inner("alternative", "\nTwo", HTML)

    content = read(multipart("mixed", first, second))

    assert (content.text, content.html, content.attachments) == ("One\nTwo", "<p>Old</p>\n<p>Rich</p>", ())


def test_several_text_parts_are_joined():
    assert read(multipart("mixed", "\nOne", "Content-Type: image/png\n\npng", "\nTwo")).text == "One\nTwo"


def test_an_enclosed_message_is_an_attachment_and_lends_no_body():
    content = read(multipart("mixed", "\nOuter", f"Content-Type: message/rfc822\n\nSubject: In\n{HTML}"))

    assert (content.text, content.html) == ("Outer", None)
    assert [each.content_type for each in content.attachments] == ["message/rfc822"]


def test_a_lone_calendar_is_an_attachment_with_no_name():
    content = read("Content-Type: text/calendar; method=REQUEST\n\nBEGIN:VCALENDAR")

    assert (content.text, content.attachments) == (
        None,
        (Attachment(None, "text/calendar", 15, None, False),),
    )


@pytest.mark.parametrize(
    ("parameters", "written", "text"),
    [
        ("", "One \ntwo\n> three \n> four\n-- \nJo", "One two\n> three four\n-- \nJo"),
        ("; delsp=yes", "https://exam \nple.com/", "https://example.com/"),
    ],
)
def test_flowed_text_is_unwrapped(parameters, written, text):
    assert read(f"Content-Type: text/plain; format=flowed{parameters}\n\n{written}").text == text


@pytest.mark.parametrize(
    ("raw", "warning"),
    [
        (FROM + b"\r\nText\nmore", "bare LF"),
        (FROM + b"\r\nText\rmore", "CR that no LF follows"),
        (mail(body="Text" + "a" * 995), "longer than 998"),
        (mail(body="Text\0"), "NUL"),
        (mail("Content-Type: text/plain; charset=martian", "Text"), '"martian" is unknown'),
        (mail(body="Text é"), "declares no charset"),
        (
            mail("Content-Type: multipart/mixed", "--a\nContent-Type: text/plain\n\nText\n--a--"),
            "no boundary",
        ),
        (mail("Content-Type: multipart/mixed; boundary=a", "--a\n\nText"), '"--a--" is missing'),
        (mail("Content-Type: multipart/mixed; boundary=a", "Text"), "opens no part"),
        (mail("Content-Transfer-Encoding: base64", "VGV4*dA"), "base64 is damaged"),
        (mail("Content-Transfer-Encoding: quoted-printable", "Text a=b"), "quoted-printable"),
        (mail("Content-Transfer-Encoding: rot13", "Text"), '"rot13" is unknown'),
        (mail("Content-Type: text", "Text"), "type/subtype"),
        (mail("Subject: a\nSubject: b", "Text"), "Subject header appears more than once"),
        (FROM + b"Text with no gap", "blank line"),
        (b"Subject: a\r\n\r\nText", "no From header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damaged_mail_is_read_and_says_what_was_wrong(raw, warning):
    content = read(raw)

    assert content.text.startswith("Text")
    assert any(warning in each for each in content.warnings)


def test_sound_mail_has_no_warnings():
    assert read(multipart("alternative", "\n" + "a" * 998, HTML)).warnings == ()
