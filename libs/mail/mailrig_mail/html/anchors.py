"""Collects a document's links with the words that they stand on."""

from dataclasses import dataclass

from mailrig_mail.html.visible import collapse_spaces

_C0_AND_SPACE = "".join(map(chr, range(0x21)))


@dataclass(frozen=True, slots=True)
class Anchor:
    href: str
    text: str


class Anchors:
    """Is told of tags and text in document order."""

    def __init__(self) -> None:
        self._found: list[tuple[Anchor, bool]] = []
        # The element of the link that is being read, if any.
        self.element = ""
        self._href = ""
        self._is_conditional = False
        self._words: list[str] = []
        self._alts: list[str] = []

    def start(self, element: str, href: str, *, is_conditional: bool) -> None:
        self.end()
        # As a browser reads it (WHATWG URL §4.4).
        self._href = href.strip(_C0_AND_SPACE).replace("\n", "").replace("\t", "").replace("\r", "")
        self.element, self._is_conditional = element, is_conditional

    def add_text(self, text: str) -> None:
        self._words.append(text)

    def add_alt(self, alt: str) -> None:
        self._alts.append(alt)

    def end(self) -> None:
        if self.element and self._href:
            text = collapse_spaces("".join(self._words)) or collapse_spaces(" ".join(self._alts))
            self._found.append((Anchor(self._href, text), self._is_conditional))
        self.element, self._words, self._alts = "", [], []

    def finish(self) -> tuple[Anchor, ...]:
        """A button is often written twice, once for Outlook alone. That twin is left out."""
        self.end()
        for_everyone = {anchor.href for anchor, is_conditional in self._found if not is_conditional}
        return tuple(
            anchor
            for anchor, is_conditional in self._found
            if not (is_conditional and anchor.href in for_everyone)
        )
