"""Reads a part's Content-ID, and finds the part that a `cid:` URL names (RFC 2045 §7, RFC 2392)."""

from collections.abc import Iterable
from urllib.parse import unquote

from mailrig_contracts.patterns import regex
from mailrig_mail.defects import Defects
from mailrig_mail.headers.encoded_words import decode_words

_MAX_CHARS = 4096
_IN_COMMENT = r"[^()\\]++|\\."
_COMMENTS = rf"(?:\s++|\((?:{_IN_COMMENT}|\((?:{_IN_COMMENT})*+\))*+\))*+"  # RFC 5322 §3.2.2
_BRACKETED = regex(rf"{_COMMENTS}<((?:[^>]++|>(?!{_COMMENTS};?\Z))*+)>")
_BARE_WITH_COMMENTS = regex(rf"(?:{_COMMENTS}(?<!\S))?([^\s()]++)\s{_COMMENTS}")
_CONTROLS = regex(r"[\x00-\x1f\x7f]")


class ContentIds:
    """The Content-IDs of some parts, with None for a part that has none."""

    def __init__(self, content_ids: Iterable[str | None]) -> None:
        self._exact: dict[str, int] = {}
        self._loose: dict[str, int] = {}
        for index, content_id in enumerate(content_ids):
            if content_id:
                self._exact.setdefault(content_id, index)
                for spelling in (content_id, unquote(content_id)):
                    self._loose.setdefault(_loosely(spelling), index)

    def find(self, url: str) -> int | None:
        """The index of the part that the URL names. Its entities must be decoded already.

        The URL should be percent-encoded, but often is not. An exact match goes before one in another case.
        """
        scheme, _, written = url.strip().partition(":")
        if scheme.lower() != "cid":
            return None
        spellings = (unquote(written), written)
        matches = [*map(self._exact.get, spellings), *map(self._loose.get, map(_loosely, spellings))]
        return next((index for index in matches if index is not None), None)


def read_content_id(lines: list[str]) -> str | None:
    """The id in a field's lines, without angle brackets or the comments around them.

    Senders use file names as ids, so spaces and parentheses inside one are kept.
    """
    written = " ".join(lines)[:_MAX_CHARS]
    found = _id_in(written)
    # A fold that alone keeps `left@right` from being a valid id was made by cutting a long line.
    if " " in found and "@" in found and " " not in (joined := _id_in("".join(lines)[:_MAX_CHARS])):
        return joined
    return found or None


def _id_in(written: str) -> str:
    # RFC 2047 §5 forbids encoded words here, yet libraries write them to fold a long id.
    text = decode_words(written, Defects()).strip()
    match = _BRACKETED.match(text) or _BARE_WITH_COMMENTS.fullmatch(text + " ")
    return _CONTROLS.sub("", match[1] if match else text).strip("<> ")


def _loosely(content_id: str) -> str:
    return "".join(content_id.split()).strip("<>").lower()
