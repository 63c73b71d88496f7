"""A copy leaves only in a form that the next server offers, under a signature that survives the way."""

import re

import pytest

from mailrig_mail.authentication.signing import sign
from tests.harness.mail import letter
from tests.harness.sink import Sink
from tests.outbound.parcels import SENDER, parcel, private_key, through_relay, verifies

JO = "jo@example.com"


def message(subject="Hi", body="Hi", charset="utf-8"):
    head = f"From: {SENDER}\r\nSubject: {subject}\r\nContent-Type: text/plain; charset={charset}"
    return f"{head}\r\n\r\n{body}\r\n".encode(charset)


def signed_by_its_author(raw):
    return sign(raw, "mailrig.test", "own", private_key())


async def taken(sent, lacks=()):
    with Sink() as sink:
        sink.lacks = lacks
        assert {each.kind for each in (await through_relay(sink, sent)).values()} == {"sent"}
    return sink.taken[0]


@pytest.mark.parametrize("channel", ["upload", "submission"])
@pytest.mark.parametrize(
    ("raw", "lacks", "options", "is_ascii"),
    [
        (message(), (), [], (True, True)),
        (message(body="Ä"), (), ["BODY=8BITMIME"], (True, False)),
        (message("Ö", "Ä"), (), ["BODY=8BITMIME", "SMTPUTF8"], (False, False)),
        (message("Ö", "Ä", "iso-8859-1"), (), ["BODY=8BITMIME"], (True, False)),
        (message("Ö", "Ä"), ("SMTPUTF8",), ["BODY=8BITMIME"], (True, False)),
        (message("Ö", "Ä"), ("SMTPUTF8", "8BITMIME"), [], (True, True)),
        (message(body="\0" + "x" * 1000), (), [], (True, True)),
    ],
    ids=["ASCII", "8-bit body", "UTF-8 header", "legacy header", "no SMTPUTF8", "no 8BITMIME", "binary"],
)
async def test_mail_is_declared_as_what_it_is_or_else_converted(channel, raw, lacks, options, is_ascii):
    copy = await taken(parcel([JO], raw, channel), lacks)

    header, _, body = copy.message.partition(b"\r\n\r\n")
    assert [each for each in copy.options if not each.startswith("SIZE")] == options
    assert (header.isascii(), body.isascii(), b"\0" in body) == (*is_ascii, False)
    assert verifies(copy.message)


async def test_an_international_recipient_is_declared():
    assert "SMTPUTF8" in (await taken(parcel(["zoë@example.com"]))).options


async def test_an_authors_signature_stays_unless_the_mail_must_be_converted_and_then_ours_replaces_it():
    raw = signed_by_its_author(message(body="Ä"))

    converted = (await taken(parcel([JO], raw, "raw"), ("8BITMIME",))).message

    assert (await taken(parcel([JO], raw, "raw"))).message == raw
    assert (converted.isascii(), b"s=own" in converted, verifies(converted)) == (True, False, True)


@pytest.mark.parametrize("channel", ["raw", "submission"])
async def test_a_long_line_stays_in_mail_whose_author_wrote_every_byte(channel):
    raw = signed_by_its_author(message(body="x" * 3000))

    with Sink() as sink:
        sink.takes_long_lines = True
        await through_relay(sink, parcel([JO], raw, channel))

    assert [each.message for each in sink.taken] == [raw]


async def test_a_signed_part_is_not_broken_to_fit():
    raw = (
        f"From: {SENDER}\r\nContent-Type: multipart/signed; boundary=b\r\n\r\n--b\r\n\r\nÄ\r\n"
        "--b\r\nContent-Type: application/pgp-signature\r\n\r\nproof\r\n--b--\r\n"
    )

    with Sink() as sink:
        sink.lacks = ("8BITMIME",)
        result = (await through_relay(sink, parcel([JO], raw.encode())))[JO]

    assert (result.kind, sink.asked) == ("failed", [])
    assert "does not offer 8BITMIME, which a signed part needs" in result.reply.text


async def test_a_relay_gets_one_signature_which_survives_a_new_date_and_message_id():
    raw = (await taken(parcel([JO], signed_by_its_author(letter(From=SENDER))))).message

    rewritten, count = re.subn(rb"(?m)^(Date|Message-ID): [^\r]*", rb"\1: the relay's own", raw)

    assert (count, raw.count(b"DKIM-Signature:"), verifies(rewritten)) == (2, 1, True)
    assert not verifies(rewritten.replace(b"Subject: ", b"Subject: x"))
