"""A mail's HTML as a test sees it: sanitized, with its links and its visible text."""

from dataclasses import dataclass

from mailrig_contracts.limits import LimitExceeded
from mailrig_contracts.patterns import regex
from mailrig_mail.defects import Defects
from mailrig_mail.html.base import find_base
from mailrig_mail.html.frame import Frame, find_frame, split_head
from mailrig_mail.html.guard import Guarded, guard
from mailrig_mail.html.reading import Reading, read_sanitized
from mailrig_mail.html.sanitizer import Sanitizer, SanitizerFailed, content_cleaner

# nh3 parses as if scripts ran, and would show this element's markup as text. In mail none run.
_NOSCRIPT_TAG = regex(r"<(/?)[nN](?i:oscript)\b")
_SPACE = " \t\n"


@dataclass(frozen=True, slots=True)
class Document:
    html: str
    reading: Reading
    # Set if the nesting went past the limit. The document then ends there.
    exceeded: LimitExceeded | None


def read_html(source: str, max_depth: int, defects: Defects) -> Document:
    guarded = guard_source(source, max_depth)
    if guarded.is_too_tangled:
        defects.note("The HTML has too many unclosed or misplaced tags, so the rest was not read.")
    sanitizer = Sanitizer(content_cleaner(guarded.source, find_base(source)))
    try:
        sanitized = sanitizer.fragment(guarded.source)
        html = in_frame(sanitized.html, find_frame(source), sanitizer)
    except SanitizerFailed:
        defects.note("The HTML could not be sanitized, so it was left out. The raw message has it.")
        return Document("", Reading(), guarded.exceeded)
    return Document(html, read_sanitized(sanitized), guarded.exceeded)


def check_depth(source: str, max_depth: int) -> None:
    """Raises `LimitExceeded` if elements are nested too deeply."""
    if exceeded := guard(source, max_depth).exceeded:
        raise exceeded


def guard_source(source: str, max_depth: int) -> Guarded:
    return guard(_NOSCRIPT_TAG.sub(r"<\1x-noscript", source), max_depth)


def in_frame(sanitized: str, frame: Frame, sanitizer: Sanitizer) -> str:
    if not frame.is_document:
        return sanitized
    head, body = split_head(sanitized)
    html_tag, body_tag = (
        sanitizer.start_tag(name, frame.attributes.get(name, "")) for name in ("html", "body")
    )
    head = f"<head>{head.strip()}</head>" if head or "head" in frame.attributes else ""
    return f"{frame.doctype}{html_tag}{head}{body_tag}{body.strip(_SPACE)}</body></html>"
