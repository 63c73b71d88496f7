"""The bounds on a message's structure, and the error for going past one."""

from dataclasses import dataclass

KIB = 1024
MIB = 1024 * KIB


@dataclass(frozen=True, slots=True)
class StructureLimits:
    """Each field is the setting of the same name: `max_mime_parts` is `MAILRIG_MAX_MIME_PARTS`."""

    max_header_bytes: int = MIB
    max_mime_parts: int = 1000
    max_mime_depth: int = 30
    max_html_depth: int = 1000


class LimitExceeded(Exception):
    """Input went past a limit. The text is for the sender, and names the setting."""

    def __init__(self, what: str, limit: int, setting: str) -> None:
        super().__init__(what, limit, setting)
        self.what, self.limit, self.setting = what, limit, setting

    def __str__(self) -> str:
        return f"{self.what} is over the limit of {self.limit} (MAILRIG_{self.setting.upper()})"
