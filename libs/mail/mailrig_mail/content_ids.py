"""Reads the Content-ID by which a `cid:` URL names a part (RFC 2045 §7, RFC 2392)."""

from mailrig_contracts.patterns import regex
from mailrig_mail.defects import Defects
from mailrig_mail.encoded_words import decode_words

_MAX_CHARS = 4096
_IN_COMMENT = r"[^()\\]++|\\."
_COMMENTS = rf"(?:\s++|\((?:{_IN_COMMENT}|\((?:{_IN_COMMENT})*+\))*+\))*+"  # RFC 5322 §3.2.2
_BRACKETED = regex(rf"{_COMMENTS}<((?:[^>]++|>(?!{_COMMENTS};?\Z))*+)>")
_BARE_WITH_COMMENTS = regex(rf"(?:{_COMMENTS}(?<!\S))?([^\s()]++)\s{_COMMENTS}")
_CONTROLS = regex(r"[\x00-\x1f\x7f]")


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
