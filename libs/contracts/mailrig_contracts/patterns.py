"""Regular expressions that mean the same on every supported Python."""

import re
from typing import AnyStr

# Early 3.11, which Debian 12 ships, keeps the position where the last try of a possessive group failed.
_IS_FAULTY = re.fullmatch("(?:ab?c)*+a", "aca") is None or re.fullmatch("(?:(?!b).)*+b", "ab") is None
_PIECE = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|(\)(?=(?:[*+?]|\{\d*,?\d*\})\+))", re.DOTALL)


def regex(pattern: AnyStr, flags: int = 0) -> re.Pattern[AnyStr]:
    """Use it in place of `re.compile`."""
    return re.compile(mended(pattern) if _IS_FAULTY else pattern, flags)


def mended(pattern: AnyStr) -> AnyStr:
    """Ends each possessive group in a branch that never matches, since trying one resets the position."""
    if isinstance(pattern, bytes):
        return mended(pattern.decode("latin-1")).encode("latin-1")
    return _PIECE.sub(lambda piece: "|(?!))" if piece[1] else piece[0], pattern)
