"""The parse behind the inbox's frame."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from mailrig_contracts.limits import StructureLimits
from mailrig_core.emails.parses import Parse
from mailrig_gateway.ui.color_scheme import in_scheme
from mailrig_mail.reading.preview import read_preview


class Preview(NamedTuple):
    document: bytes
    has_remote_content: bool
    has_dark_styles: bool


def preview_parse(part_url: Callable[[int], str], is_dark: bool) -> Parse[Preview]:
    """The URLs must be the same for every reader of the email, and last far longer than a result is kept."""
    return Parse("dark preview" if is_dark else "preview", partial(_read, part_url, is_dark), _weigh)


def _read(part_url: Callable[[int], str], is_dark: bool, raw: bytes, limits: StructureLimits) -> Preview:
    display = read_preview(raw, limits, part_url)
    document, has_dark_styles = in_scheme(display.html, is_dark)
    return Preview(document.encode(), display.has_remote_content, has_dark_styles)


def _weigh(preview: Preview) -> int:
    return len(preview.document)
