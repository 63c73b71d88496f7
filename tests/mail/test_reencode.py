import base64
import email
import email.policy

import pytest

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.writing.reencode import reencode

LONG = b"a=b " * 300


def part(content_type, body, encoding=b"8bit"):
    return b"Content-Type: %b\r\nContent-Transfer-Encoding: %b\r\n\r\n%b" % (content_type, encoding, body)


def multipart(boundary, *parts, around=b""):
    body = b"".join(b"\r\n--%b\r\n%b" % (boundary, each) for each in parts)
    return part(
        b"multipart/mixed; boundary=" + boundary, b"%b%b\r\n--%b--\r\n%b" % (around, body, boundary, around)
    )


def fitted(message):
    result = reencode(message, StructureLimits())
    lines = result.split(b"\r\n")
    assert max(map(len, lines)) <= 998
    assert not set(b"".join(lines)) & set(b"\0\r\n")
    return result


def decoded(message):
    parts = email.message_from_bytes(message).walk()
    return [(each.get_content_type(), each.get_payload(decode=True)) for each in parts]


@pytest.mark.parametrize(
    "unfit",
    [
        part(b"text/plain", b"x" * 999),
        part(b"text/html", LONG + b" \r\n.\r\nend \r\n"),
        part(b"text/plain; charset=utf-8", "漢字".encode() * 400),
        part(b"text/plain", LONG.replace(b"=", b"=3D") + b"=0A=\r\nend", b"quoted-printable"),
        part(b"text/plain", b"x" * 75 * 14 + b"--outer"),
        part(b"application/json", b"[" + b"1," * 600 + b"1]"),
        part(b"image/png", base64.b64encode(bytes(range(256)) * 9), b"base64"),
        part(b"image/png", b"\x89PNG\r\n\x1a\n\0\r", b"binary"),
        b"\r\n" + LONG,
        multipart(b"inner", part(b"text/plain", b"Short"), part(b"text/html", LONG)),
        multipart(b"inner", part(b"text/plain", b"Short"), around=b"x" * 997 + b"--inner"),
        part(b"message/rfc822", b"Subject: Forwarded\r\n" + multipart(b"inner", part(b"text/html", LONG))),
    ],
    ids=lambda unfit: unfit[14:28].decode(),
)
def test_only_the_part_that_smtp_cannot_carry_changes_and_it_decodes_the_same(unfit):
    fit = part(b"text/plain; charset=utf-8", "é".encode() * 499)
    message = multipart(b"outer", fit, unfit, fit)

    result = fitted(message)

    assert decoded(result) == decoded(message)
    assert result.count(fit) == 2


def test_a_message_whose_lines_fit_is_untouched():
    message = b"Subject: " + b"s" * 989 + b"\r\n" + part(b"text/plain", b"x" * 998 + b"\r\n")

    assert reencode(message, StructureLimits()) == message


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("Subject", "one  two\tthree " * 99 + "end"),
        ("Subject", "漢字" * 300),
        ("X-Data", '{"a":1},' * 200),
        ("Cc", ",".join(f'"Doe,{n}"<{n}@example.com>' for n in range(99))),
        ("Content-Type", "text/plain" + "".join(f';p{n}="a;b"' for n in range(120))),
    ],
    ids=lambda text: text[:12],
)
def test_a_long_header_is_folded_and_reads_the_same(name, value):
    message = f"{name}: {value}\r\n\r\nHi\r\n".encode()

    before, after = (
        email.message_from_bytes(each, policy=email.policy.default) for each in (message, fitted(message))
    )

    assert after[name] == before[name]


def test_references_are_folded_between_their_ids():
    ids = [b"<%d,x@example.com>" % n for n in range(99)]

    assert fitted(b"References: %b\r\n\r\n" % b"".join(ids)).split()[1:] == ids


def test_a_header_with_nowhere_to_fold_stays_and_an_enclosed_one_is_encoded_with_its_message():
    message = b"Message-ID: <%b@example.com>\r\n\r\nHi\r\n" % (b"x" * 999)

    assert reencode(message, StructureLimits()) == message
    assert base64.b64decode(fitted(part(b"message/rfc822", message)).partition(b"\r\n\r\n")[2]) == message


def test_endlessly_enclosed_messages_are_made_fit():
    assert fitted(b"Content-Type: message/rfc822\r\n\r\n" * 5000 + b"\r\n" + LONG).count(b"base64") == 1


def test_a_long_legacy_subject_is_read_in_the_charset_of_the_text_part():
    subject = "é" + "ő" * 1000
    message = b"Subject: %b\r\n%b" % (
        subject.encode("iso-8859-2"),
        multipart(b"b", part(b"text/plain; charset=iso-8859-2", b"Szia")),
    )

    assert email.message_from_bytes(fitted(message), policy=email.policy.default)["Subject"] == subject
