"""Decodes the `=?charset?B?...?=` words of a header (RFC 2047)."""

import binascii
from collections.abc import Iterator
from itertools import groupby

from mailrig_contracts.patterns import regex
from mailrig_mail.charsets.decoding import decode_text
from mailrig_mail.defects import Defects
from mailrig_mail.transfer import decode_base64

_OPENING = r"=\?[^?\s]{0,64}+\?[BbQq]\?"
# Wider than RFC 2047 §2, as senders leave spaces and "?" unencoded. A word cannot run past the
# opening of the next, which keeps the search linear.
ENCODED_WORD = rf"{_OPENING}(?:[^?=]++|\?(?!=)|(?!{_OPENING})=)*+\?="
_WORD = regex(ENCODED_WORD)
_ADJACENT_WORDS = regex(rf"{ENCODED_WORD}(?:[ \t]*+{ENCODED_WORD})*+")
_STRAY_EQUALS = regex(rb"=(?![0-9A-Fa-f]{2})")
_LINE_BREAK = regex(r"\r\n?|\n")


def decode_words(value: str, defects: Defects) -> str:
    if "=?" not in value:
        return value
    return _ADJACENT_WORDS.sub(lambda run: _decode_run(run[0], defects), value)


def _decode_run(run: str, defects: Defects) -> str:
    """RFC 2047 §6.2 drops the space between words. Their bytes are joined before they are read,
    since senders split a character over two words in spite of §5."""
    words = (word[2:-2].split("?", 2) for word in _WORD.findall(run))
    text = "".join(
        decode_text(b"".join(_payloads(group, defects)), charset, defects)
        # RFC 2231 §5: a language may follow the charset.
        for charset, group in groupby(words, key=lambda word: word[0].partition("*")[0].lower())
    )
    # A header's value is one line, and must stay so when a reply quotes it.
    return _LINE_BREAK.sub(" ", text).replace("\ufeff", "")


def _payloads(words: Iterator[list[str]], defects: Defects) -> Iterator[bytes]:
    for encoding, group in groupby(words, key=lambda word: word[1].upper()):
        texts = [word[2].encode("utf-8", "replace") for word in group]
        if encoding == "Q":
            # Joined first, in case an "=XX" was cut in two.
            yield binascii.a2b_qp(_STRAY_EQUALS.sub(b"=3D", b"".join(texts)), header=True)
        elif _is_one_base64_stream(texts):
            yield decode_base64(b"".join(texts), defects)
        else:
            yield from (decode_base64(text, defects) for text in texts)


def _is_one_base64_stream(texts: list[bytes]) -> bool:
    """Whether base64 was cut into words after encoding, rather than each word encoded alone."""
    return sum(map(len, texts)) % 4 == 0 and not any(text.endswith(b"=") for text in texts[:-1])
