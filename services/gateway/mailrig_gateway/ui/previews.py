"""The parse behind the inbox's frame."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from mailrig_contracts.limits import StructureLimits
from mailrig_core.emails.parses import Parse
from mailrig_mail.reading.preview import read_preview


class Preview(NamedTuple):
    document: bytes
    has_remote_content: bool


def preview_parse(part_url: Callable[[int], str]) -> Parse[Preview]:
    """The URLs must be the same for every reader of the email, and last far longer than a result is kept."""
    return Parse("preview", partial(_read, part_url), _weigh)


def _read(part_url: Callable[[int], str], raw: bytes, limits: StructureLimits) -> Preview:
    display = read_preview(raw, limits, part_url)
    return Preview(display.html.encode(), display.has_remote_content)


def _weigh(preview: Preview) -> int:
    return len(preview.document)
