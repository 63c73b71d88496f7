"""Bringing a message down to the form that a server takes. The stdlib's parser is the witness."""

import email
import email.policy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.writing.forms import Form, Need, need_of
from mailrig_mail.writing.reencode import convert

LIMITS = StructureLimits()
NESTED = """\
Subject: Grüße
Content-Type: multipart/mixed; boundary="=?b"; note="ü"
Content-Transfer-Encoding: 8bit

Für ältere Programme
--=?b
Content-Type: text/plain; charset=utf-8
Content-Transfer-Encoding: 8bit

Schöne Grüße aus einem langen Satz, der fast nur aus ASCII besteht
--=?b
Content-Type: application/pdf; name="Übersicht.pdf"
Content-Disposition: attachment; filename="Übersicht; März.pdf"; size=2

é
--=?b
Content-Type: message/rfc822

Subject: Früher
Content-Type: text/html; charset=utf-8

<p>漢字</p>
--=?b--
""".replace("\n", "\r\n").encode()


def read(message):
    return email.message_from_bytes(message, policy=email.policy.default)


def meaning(message):
    return [
        (each.get_content_type(), each["Subject"], each.get_filename(), each.get_payload(decode=True))
        for each in read(message).walk()
    ]


def in_ascii(field):
    converted = convert(f"{field}\r\n\r\nHi\r\n".encode(), LIMITS, Form.SEVEN_BIT)
    assert converted.isascii()
    return converted


@pytest.mark.parametrize("form", Form)
def test_a_message_needs_no_more_than_the_form_and_means_the_same(form):
    converted = convert(NESTED, LIMITS, form)

    assert need_of(converted, LIMITS).form == form
    assert meaning(converted) == meaning(NESTED)
    assert (converted == NESTED, b"8bit" in converted) == (form is Form.UTF8, form is not Form.SEVEN_BIT)


@pytest.mark.parametrize(
    ("field", "reads"),
    [
        ('From: "Ørsted, Zoë" <zoe@bücher.example>', '"Ørsted, Zoë" <zoe@xn--bcher-kva.example>'),
        ("To: zoë@example.com, Jo <jo@example.com>", 'Jo <jo@example.com>, "zoë@example.com":;'),
        ("To: Empfänger:;", "Empfänger:;"),
        ("X-Note: schön =?utf-8?q?und_gut?=", "schön und gut"),
        ("References: <ä@example.com> <b@example.com>", "<%C3%A4@example.com> <b@example.com>"),
        ("List-Unsubscribe: <https://example.com/(ä)>", "<https://example.com/(%C3%A4)>"),
        ("Date: Mon, 01 Jun 2026 10:00:00 +0200 (Mitteleuropäisch)", "Mon, 01 Jun 2026 10:00:00 +0200"),
    ],
)
def test_each_kind_of_field_has_its_ascii_form(field, reads):
    assert read(in_ascii(field))[field.partition(":")[0]] == reads


@pytest.mark.parametrize("field", ["From: zoë@example.com", "Reply-To: zoë@example.com", "Content-ID: <ö>"])
def test_a_field_that_would_lose_its_use_stays_and_is_named(field):
    converted = convert(f"{field}\r\n\r\nHi\r\n".encode(), LIMITS, Form.SEVEN_BIT)

    assert need_of(converted, LIMITS) == Need(Form.UTF8, f"the {field.partition(':')[0]} header")


def test_a_legacy_header_is_converted_for_any_server():
    message = "Subject: Győr\r\nContent-Type: text/plain; charset=iso-8859-2\r\n\r\nő\r\n".encode(
        "iso-8859-2"
    )

    converted = convert(message, LIMITS, Form.UTF8)

    assert (read(converted)["Subject"], need_of(converted, LIMITS).form) == ("Győr", Form.EIGHT_BIT)


@given(
    st.sampled_from(["To", "From", "Subject", "Content-Type", "Content-Disposition", "Received"]),
    st.lists(
        st.sampled_from([*'ä<>@"();:,= \\*a', "name=", "name*=", "%0D%0A", "=?utf-8?q?=0D=0A?=", "\r\n "])
    ),
)
def test_no_value_becomes_a_second_field_or_reaches_the_body(name, pieces):
    message = f"{name}: é{''.join(pieces)}x\r\nX-Last: 1\r\n\r\nHi\r\n".encode()

    converted = convert(message, LIMITS, Form.SEVEN_BIT)

    header, _, body = converted.partition(b"\r\n\r\n")
    assert [line[:6] for line in header.split(b"\r\n")[1:] if not line.startswith(b" ")] == [b"X-Last"]
    assert body == b"Hi\r\n"
