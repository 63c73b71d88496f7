"""The form in which text is stored for a search, and in which a search looks for it."""

import unicodedata

BEFORE_THE_BODY = "\n\n"
"""In the stored text it ends the headers, each of which has a line."""
# Characters that take no room, and the dot that folding the Turkish İ leaves behind.
_UNSEEN = dict.fromkeys("\0\u00ad\u034f\u200b\u200c\u200d\u2060\ufeff\u0307", "")
# Mail has typographic quotes where a keyboard has straight ones, and a phone does the opposite.
_ALIKE = _UNSEEN | dict(zip("ı‘’‚“”„", "i'''\"\"\"", strict=True))


def fold(text: str) -> str:
    """The same for any case, any width, any spacing and any style of quotes."""
    if text.isascii():
        return " ".join(text.lower().replace("\0", "").split())
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    # Several times as fast as `translate`, which looks each character up.
    for character, alike in _ALIKE.items():
        folded = folded.replace(character, alike)
    return " ".join(folded.split())
