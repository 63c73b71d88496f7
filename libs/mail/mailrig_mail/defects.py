"""What was wrong with a message, in sentences for the developer who sent it."""

MAX_DEFECTS = 25


class Defects:
    """Distinct sentences in the order they were noted, up to `MAX_DEFECTS`."""

    def __init__(self) -> None:
        self._sentences: dict[str, None] = {}

    def note(self, sentence: str) -> None:
        if len(self._sentences) < MAX_DEFECTS:
            self._sentences[sentence] = None

    @property
    def sentences(self) -> tuple[str, ...]:
        return tuple(self._sentences)


def quote(value: str) -> str:
    """The sender's own text, short and printable enough to stand in a sentence."""
    shown = "".join(char if char.isprintable() else "?" for char in value[:70])
    return f'"{shown}"' if len(value) <= 70 else f'"{shown}..."'
