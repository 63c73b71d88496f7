"""The bytes that follow DATA."""

import re

from mailrig_ingest.data import DataReader

WORDS = [b"\r\n", b"\n", b"\r", b".", b"\r\n.\r\n", b"\n.\n", b"\r\n..", b"a"]
_END = b"\r\n.\r\n"
_LOW_LIMIT, _HIGH_LIMIT = 40, 10_000_000


def seeds():
    return [b".\r\n", b"Subject: a\r\n\r\n..b\r\n.\r\nQUIT\r\n", b"a\n.b\n..c\r\n", b"..\r\n" * 13]


def read(data, piece_bytes=512, limit=_HIGH_LIMIT):
    """The message, and what the client sent after it."""
    sent, reader = data + _END, DataReader(limit)
    for at in range(0, len(sent), piece_bytes):
        if (following := reader.feed(sent[at : at + piece_bytes])) is not None:
            return reader.message(), following + sent[at + piece_bytes :]
    raise AssertionError("The end of the data was missed")


def check(data):
    message, following = read(data, len(data + _END))
    assert following == (b"\r\n" + data + _END).partition(_END)[2]
    within_limit = message if len(message) <= _LOW_LIMIT else None
    for piece_bytes in (1, 2, 3, 7, 64):
        assert read(data, piece_bytes) == (message, following)
        assert read(data, piece_bytes, _LOW_LIMIT) == (within_limit, following)
    # A client that stuffs every line gets its message back, whatever the lines end in.
    assert read(re.sub(rb"(?m)^\.", b"..", data)) == (data + b"\r\n", b"")
