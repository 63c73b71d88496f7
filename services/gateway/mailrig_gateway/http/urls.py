"""Strict percent-encoding. Starlette would pass a stray `%` through, and replace bytes that are not UTF-8."""

from urllib.parse import unquote_to_bytes

from mailrig_contracts.patterns import regex
from mailrig_core.errors import Invalid

_STRAY_PERCENT = regex(rb"%(?![0-9A-Fa-f]{2})")
_PROBLEM = "malformed URL encoding; use UTF-8, and write a literal % as %25"


def check_encoding(path: bytes, query: bytes) -> None:
    if not _is_well_formed(path):
        raise Invalid("path", _PROBLEM)
    if not _is_well_formed(query):
        pair = next(pair for pair in query.split(b"&") if not _is_well_formed(pair))
        raise Invalid(pair.partition(b"=")[0][:80].decode(errors="replace"), _PROBLEM)


def _is_well_formed(text: bytes) -> bool:
    try:
        unquote_to_bytes(text).decode()
    except UnicodeDecodeError:
        return False
    return _STRAY_PERCENT.search(text) is None
