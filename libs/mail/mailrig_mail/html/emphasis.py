"""Tells which short pieces of text sanitized HTML sets off from the rest."""

from itertools import islice

from mailrig_contracts.patterns import regex
from mailrig_mail.html.css import spells_out, stresses

_MAX_CHARS = 200_000
_MAX_PIECES = 200
# The tags around a piece that may style it: a cell, a paragraph and a span, say.
_MAX_WRAPPERS = 3
_MAX_TAG_CHARS = 2000

_PIECE = regex(r">\s*+([A-Za-z0-9-]{3,40}+(?: [A-Z0-9]{3,4}+)?)\s*+</")
_STRESSING_TAG = regex(r"<(?:b|big|h[1-4]|mark|strong)[ >]")
_SPELLING_TAG = regex(r"<(?:code|kbd|pre|samp|tt)[ >]")
# A class is styled by a sheet, but its name says enough.
_SPELLING_NAME = regex(r' (?:class|id)="[^"]{0,100}?(?:code|otp|token)')


class Emphasis:
    """Styles are read only when asked for, since few pieces are ever asked about."""

    def __init__(self, markup: str) -> None:
        self._markup = markup
        # Each word or number that is all the text of an element, and where that element's tag ends.
        self.pieces: dict[str, int] = {}
        for piece in islice(_PIECE.finditer(markup, 0, _MAX_CHARS), _MAX_PIECES):
            self.pieces.setdefault(piece[1], piece.start() + 1)

    def sets_off(self, piece: str) -> bool:
        tags = self._wrappers(piece)
        return bool(_STRESSING_TAG.search(tags)) or stresses(tags) or _spells_out(tags)

    def displays(self, piece: str) -> bool:
        """Whether it is shown as something to copy, which a plain heading is not."""
        tags = self._wrappers(piece)
        return _spells_out(tags) or ("center" in tags and self.sets_off(piece))

    def _wrappers(self, piece: str) -> str:
        """The start tags right before it."""
        start = end = self.pieces.get(piece, 0)
        for _ in range(_MAX_WRAPPERS):
            at = self._markup.rfind("<", max(0, start - _MAX_TAG_CHARS), start)
            tag = self._markup[at:start].rstrip() if at >= 0 else ""
            if not tag.endswith(">") or tag.startswith("</"):
                break
            start = at
        return self._markup[start:end]


def _spells_out(tags: str) -> bool:
    return bool(_SPELLING_TAG.search(tags) or _SPELLING_NAME.search(tags)) or spells_out(tags)
