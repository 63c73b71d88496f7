"""What DKIM hashes (RFC 6376 section 3.4), in linear time: dkimpy's is quadratic in a run of spaces."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from mailrig_mail.headers.block import HeaderBlock

# Longest first, so that a run of any length is gone in a few passes.
_RUNS_OF_SPACES = (b" " * 256, b" " * 16, b" " * 2)


@dataclass(frozen=True, slots=True)
class BodyForm:
    relaxed: bool
    # The l= tag: how many bytes are signed, if not all.
    length: int | None = None


def hash_body(raw: bytes, start: int, forms: Collection[BodyForm]) -> dict[BodyForm, bytes]:
    """The SHA-256 of `raw[start:]` in each form. A form that is longer than the body is left out."""
    hashes = {}
    for relaxed in {form.relaxed for form in forms}:
        with memoryview(_canonical_body(raw, start, relaxed)) as body:
            for form in set(forms):
                if form.relaxed == relaxed and (form.length or 0) <= len(body):
                    hashes[form] = hashlib.sha256(body[: form.length]).digest()
    return hashes


def select_fields(block: HeaderBlock, names: Iterable[bytes]) -> list[bytes]:
    """RFC 6376 section 5.4.2: each mention of a name takes its last field that is not yet taken."""
    fields = defaultdict(list)
    for field in block.fields():
        fields[field.name.lower().encode()].append(field.raw)
    return [fields[name].pop() for name in names if fields[name]]


def simple_field(field: bytes) -> bytes:
    """As written, but a bare LF counts as the CRLF that it was when signed (RFC 6376 section 5.3)."""
    return field.replace(b"\r\n", b"\n").removesuffix(b"\n").replace(b"\n", b"\r\n") + b"\r\n"


def relaxed_field(field: bytes) -> bytes:
    name, _, value = field.replace(b"\r\n", b"").replace(b"\n", b"").partition(b":")
    return b"%b:%b\r\n" % (name.rstrip().lower(), _single_spaced(value).strip(b" "))


def _canonical_body(raw: bytes, start: int, relaxed: bool) -> bytes:
    body = raw[start:].replace(b"\r\n", b"\n")
    if relaxed:
        body = _single_spaced(body)
        body = body.replace(b" \n", b"\n").removesuffix(b" ")
    body = body.rstrip(b"\n")
    if body or not relaxed:
        body += b"\n"
    return body.replace(b"\n", b"\r\n")


def _single_spaced(text: bytes) -> bytes:
    text = text.replace(b"\t", b" ")
    for run in _RUNS_OF_SPACES:
        while run in text:
            text = text.replace(run, b" ")
    return text
