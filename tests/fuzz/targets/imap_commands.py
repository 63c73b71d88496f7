"""What an IMAP client sends."""

import re
from io import BytesIO

from mailrig_core.errors import Refusal
from mailrig_gateway.imap.flags import Flags
from mailrig_gateway.imap.folders import listing
from mailrig_gateway.imap.grammar.commands import announced, read_command, tag_of
from mailrig_gateway.imap.grammar.searching import UnknownCharset
from mailrig_gateway.imap.grammar.tokens import Malformed
from mailrig_gateway.imap.refusals import status_of
from tests.fuzz.storage import assert_storable

WORDS = [
    *rb'( ) [ ] < > . , : * % " \ UID FETCH STORE SEARCH NOT OR BODY.PEEK[ HEADER.FIELDS 1 \Seen =20'.split(),
    *(b" ", b"{1}\r\nx", b"{0+}\r\n", b"\r\n"),
]


def seeds():
    return [
        b'a LOGIN {3}\r\nbob "pass \\"word"',
        b'a LIST "" in%x*',
        b"a STATUS inbox (MESSAGES UIDNEXT)",
        b"a UID FETCH 1,3:* (ALL BODY.PEEK[1.2.HEADER.FIELDS.NOT (To Cc)]<0.100> RFC822)",
        rb"a STORE 2 +FLAGS.SILENT (\Seen due=20today)",
        b"a SEARCH CHARSET UTF-8 OR (1:4 SINCE 8-Mar-2026) NOT HEADER X-A {2+}\r\n\xc3\xa9 LARGER 5",
        b'a APPEND INBOX (\\Draft) " 8-Mar-2026 06:33:10 +0100" {4}\r\nA: b',
        b'a ID ("name" NIL)',
    ]


def read(data):
    """The first command, or the reply that refuses it."""
    incoming = BytesIO(data)
    lines, literals = [incoming.readline().rstrip(b"\r\n")], []
    while literal := announced(lines[-1]):
        literals.append(incoming.read(min(literal.size, len(data))))
        lines.append(incoming.readline().rstrip(b"\r\n"))
    try:
        return read_command(lines, literals)
    except (Malformed, UnknownCharset) as error:
        return b"%b %b" % (tag_of(lines[0]), status_of(error))


def check(data):
    match read(data):
        case bytes(refusal):
            assert re.fullmatch(rb"[!-~]+ (BAD|NO) [ -~]+", refusal)
        case "FETCH" | "UID FETCH", (_, items):
            # What a response calls an item names the same section when it is asked for again.
            for item in (each for each in items if each.name.startswith(b"BODY[")):
                assert re.fullmatch(rb"[ -~]+", item.name)
                again = read(b"a FETCH 1 " + re.sub(rb"<\d+>\Z", b"", item.name))
                assert again.arguments[1][0].section == item.section
        case "STORE" | "UID STORE", (_, change):
            _check_flags(change.flags)
        case "LIST", arguments:
            assert len(listing(b"LIST", *arguments)) <= 1


def _check_flags(written):
    try:
        flags = Flags.of(written)
    except Refusal:
        return
    assert_storable(flags.tags)
    assert Flags.of(read(b"a STORE 1 FLAGS (%b)" % flags.written()).arguments[1].flags) == flags
