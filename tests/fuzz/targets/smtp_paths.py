"""The arguments of MAIL and RCPT."""

import re

from mailrig_ingest.paths import read_mail, read_rcpt
from mailrig_ingest.replies import Refused
from tests.fuzz.storage import assert_storable

WORDS = [*b'< > " \\ @ : , = a SIZE= BODY=8BITMIME SMTPUTF8 NOTIFY= ORCPT= \xc3\xa9'.split(), b" "]


def seeds():
    return [
        b"<>",
        b"<jo@example.com> SIZE=100 BODY=8BITMIME",
        b" jo@example.com NOTIFY=NEVER",
        b'<"Doe, Jo" <@relay.example:"j o"@example.com>>',
    ]


def read(data):
    """The sender and the recipient that these bytes name, each None if it is refused."""
    text = data.decode(errors="surrogateescape")
    sender = _unless_refused(read_mail, f"FROM:{text}")
    return sender and sender.address, _unless_refused(read_rcpt, f"TO:{text}")


def check(data):
    sender, recipient = read(data)
    assert_storable([sender, recipient])
    assert not {"\r", "\n", "\0"} & set(f"{sender}{recipient}")
    if recipient is not None:
        assert 0 < len(recipient.encode()) <= 256
        assert sender in (None, recipient)
    # An address that was taken is taken again as it was stored.
    if sender is not None:
        assert read_mail(f"FROM:<{sender}>").address == sender


def _unless_refused(read_path, argument):
    try:
        return read_path(argument)
    except Refused as reply:
        refusal = str(reply)
    assert re.fullmatch(r"5\d\d 5\.\d\.\d [ -~]+", refusal)
    return None
