"""An address field, such as To."""

from mailrig_mail.headers.addresses import Address, parse_addresses
from mailrig_mail.reading.summary import summarize
from mailrig_mail.writing.compose import address_field
from tests.fuzz.storage import assert_storable

WORDS = [*b'" \\ ( ) < > [ ] , ; : @ . a jo@example.com =?utf-8?q? =?utf-7?b? ?= mailto:'.split(), b" "]


def seeds():
    return [
        b'"Doe, Jo" <jo@example.com>, al@example.com (Al (the first))',
        b"Team: a@example.com, B <@relay.example:b@[127.0.0.1]>;",
        b"=?utf-8?q?Doe=2C_J=C3=B6?= <jo@example.com>",
        b"=?utf-8?q?Jo_=3Cjo=40example.com=3E?=",
        'Doe, Jö <"j ö"@bücher.example>, jo @ example . com'.encode(),
    ]


def read(data):
    return parse_addresses(data.decode(errors="surrogateescape"))


def check(data):
    found = read(data)
    assert_storable(found)
    assert all(each.address for each in found)
    # A reply is written to the names that were read, and none of them may add or hide a recipient.
    named = [Address(each.name, "jo@example.com") for each in found]
    assert summarize(address_field("To", named)).to == ("jo@example.com",) * len(found)
