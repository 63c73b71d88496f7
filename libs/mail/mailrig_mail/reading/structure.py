"""Refuses a message whose structure is past a limit, before it is accepted."""

from mailrig_contracts.limits import StructureLimits
from mailrig_contracts.patterns import regex
from mailrig_mail.defects import Defects
from mailrig_mail.html.document import check_depth
from mailrig_mail.mime.bodies import assign_roles, read_body
from mailrig_mail.mime.parts import parse_message
from mailrig_mail.reading.summary import Summary, summarize

_QUICK_CHECK_BYTES = 64 * 1024
# A field that may let a "<" be spelled in other bytes, as base64, UTF-7 and EBCDIC do. HTML must name
# its charset here, or its own <meta> could.
_UNUSUAL_FIELD = regex(
    rb"content-(?<![ -~]content-)(?:"
    rb"transfer-encoding(?!: ?(?:7bit|8bit|quoted-printable))"
    rb"|type(?!: ?(?:multipart/|text/plain"
    rb'|text/html;\s*+charset=("?)(?:utf-8|iso-8859-1|windows-1252)\1\r\n(?:\r\n|[a-z][a-z-]*+: ))))'
)


def check_structure(raw: bytes, limits: StructureLimits) -> None:
    """Raises `LimitExceeded` for an oversized header block, too many parts, or too deep a nesting."""
    if _is_plainly_within(raw, limits):
        return
    defects = Defects()
    message = parse_message(raw, limits, defects)
    if message.exceeded:
        raise message.exceeded
    if html := read_body(assign_roles(message.root).html, defects):
        check_depth(html, limits.max_html_depth)


def checked_summary(raw: bytes, limits: StructureLimits) -> Summary:
    check_structure(raw, limits)
    return summarize(raw)


def _is_plainly_within(raw: bytes, limits: StructureLimits) -> bool:
    """Upper bounds that need no parsing: a part takes a delimiter line, and two levels of HTML a "<"."""
    if len(raw) > min(_QUICK_CHECK_BYTES, limits.max_header_bytes):
        return False
    lowered = raw.lower()
    tags = lowered.count(b"<") + lowered.count(b"=3c")
    most_starts = limits.max_html_depth // 2
    return (
        lowered.count(b"multipart") <= limits.max_mime_depth
        and lowered.count(b"--") <= limits.max_mime_parts
        and (tags <= most_starts or tags - lowered.count(b"</") <= most_starts)
        and not _UNUSUAL_FIELD.search(lowered)
    )
