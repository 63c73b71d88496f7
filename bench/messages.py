"""The messages that are measured, ready for the wire."""

import random
from collections.abc import Sequence
from email import message_from_bytes
from email.message import EmailMessage
from email.policy import SMTP, default
from functools import cache
from pathlib import Path

from bench import mix
from mailrig_mail.writing.rewrite import replace_fields

SENDER = "app@example.com"
_OWN = 90


class Messages:
    """Every server gets the same ones, in the same order."""

    def __init__(self, raws: Sequence[bytes]) -> None:
        self.raws = list(raws)
        random.Random(1).shuffle(self.raws)
        self._wired = [_for_the_wire(raw) for raw in self.raws]

    @classmethod
    def own(cls) -> "Messages":
        return cls([mix.compose(number) for number in range(_OWN)])

    @classmethod
    def in_folder(cls, folder: Path) -> "Messages":
        if not (paths := sorted(folder.rglob("*.eml"))):
            raise ValueError(f"there is no .eml file in {folder}")
        return cls([path.read_bytes() for path in paths])

    @classmethod
    @cache
    def with_attachment(cls, size: int) -> "Messages":
        """One message, which random bytes bring to about that size."""
        message = message_from_bytes(mix.compose(1), policy=SMTP)
        assert isinstance(message, EmailMessage)
        data = random.Random(1).randbytes(size * 57 // 78)
        message.add_attachment(data, "application", "pdf", filename="report.pdf")
        return cls([message.as_bytes()])

    def to(self, recipient: str, number: int) -> bytes:
        return f"To: {recipient}\r\n".encode() + self._wired[number % len(self._wired)]

    def parts(self) -> list[tuple[str, str, str]]:
        """The subject, text and HTML of each, for an API that composes mail itself."""
        found = []
        for message in (message_from_bytes(raw, policy=default) for raw in self.raws):
            bodies = (message.get_body((kind,)) for kind in ("plain", "html"))
            text, html = (body.get_content() if body else "" for body in bodies)
            found.append((str(message["Subject"] or "None"), text, html))
        return found


def _for_the_wire(raw: bytes) -> bytes:
    """Without its recipients and its id, for which Mailpit may take it for a repeat."""
    lines = replace_fields(raw, dict.fromkeys(("to", "cc", "bcc", "message-id"), b"")).splitlines()
    # RFC 5321 section 4.5.2, done once here so that the client need not.
    return b"".join(b"." * line.startswith(b".") + line + b"\r\n" for line in lines)
