"""What was wrong with a message, in sentences for the developer who sent it."""

from collections.abc import Iterable
from itertools import islice

MAX_DEFECTS = 25
_MAX_OF_A_KIND = 5


class Defects:
    """Distinct sentences in the order they were noted, up to `MAX_DEFECTS`."""

    def __init__(self) -> None:
        self._sentences: dict[str, None] = {}

    def note(self, sentence: str) -> None:
        if len(self._sentences) < MAX_DEFECTS:
            self._sentences[sentence] = None

    def note_some(self, sentences: Iterable[str]) -> None:
        """Takes only the first few, so that one kind of defect cannot crowd out the others."""
        for sentence in islice(sentences, _MAX_OF_A_KIND):
            self.note(sentence)

    @property
    def sentences(self) -> tuple[str, ...]:
        return tuple(self._sentences)


def quote(value: str, longest: int = 70) -> str:
    """The sender's own text, short and printable enough to stand in a sentence."""
    shown = "".join(char if char.isprintable() else "?" for char in value[:longest])
    return f'"{shown}"' if len(value) <= longest else f'"{shown}..."'
