"""Checks a message against the rules that mail servers enforce, or quietly repair."""

from mailrig_mail.charsets.decoding import is_utf8
from mailrig_mail.defects import Defects
from mailrig_mail.mime.parts import Part
from mailrig_mail.writing.folding import MAX_LINE_BYTES, has_long_line

_AT_MOST_ONCE = ("From", "To", "Cc", "Subject", "Date", "Message-ID", "Reply-To", "Content-Type")  # §3.6


def note_wire_defects(raw: bytes, root: Part, defects: Defects) -> None:
    _note_header_defects(root, defects)
    # RFC 2045 §2.9: binary data has no lines.
    if not any(part.transfer_encoding == "binary" for part in root.leaves()):
        _note_line_defects(raw, defects)


def _note_header_defects(root: Part, defects: Defects) -> None:
    headers = root.headers
    if headers.start:
        defects.note('A byte-order mark, blank line or mbox "From " line stands before the first header.')
    if not headers.get(b"from"):
        defects.note("The message has no From header.")
    for name in _AT_MOST_ONCE:
        if headers.repeats(name.lower().encode()):
            defects.note(f"The {name} header appears more than once.")
    if not is_utf8(headers.raw):
        defects.note("A header holds 8-bit text that is neither UTF-8 nor in encoded words.")


def _note_line_defects(raw: bytes, defects: Defects) -> None:
    """RFC 5322 §2.3: CR and LF occur only together."""
    line_ends = raw.count(b"\r\n")
    if raw.count(b"\n") > line_ends:
        defects.note("Some lines end in a bare LF instead of CRLF.")
    if raw.count(b"\r") > line_ends:
        defects.note("The message holds a CR that no LF follows.")
    if has_long_line(raw):
        defects.note(f"A line is longer than {MAX_LINE_BYTES} bytes, so mail servers may break or refuse it.")
    if b"\0" in raw:
        defects.note("The message holds a NUL byte.")
