"""BODYSTRUCTURE, and BODY, which is the same without the extension data (RFC 3501 §7.4.2)."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from urllib.parse import quote_from_bytes

from mailrig_contracts.limits import StructureLimits
from mailrig_contracts.patterns import regex
from mailrig_mail.headers.parameters import written_parameters
from mailrig_mail.imap.entities import Entity, read_entities
from mailrig_mail.imap.envelope import envelope_of
from mailrig_mail.imap.fields import Fields
from mailrig_mail.imap.strings import NIL, parenthesized, string

# RFC 2045 §5.1
_TOKEN = rb"[!#-'*+\-.0-9A-Z^-~]++"
_GAP = rb"(?:\s|\([^()]*+\))*+"
_MEDIA_TYPE = regex(rb"%b(%b)%b/%b(%b)" % (_GAP, _TOKEN, _GAP, _GAP, _TOKEN))
_FIRST_TOKEN = regex(rb"%b(%b)" % (_GAP, _TOKEN))
_LANGUAGE = regex(rb"\([^()]*+\)|(%b)" % _TOKEN)
_CONTINUATION = regex(rb"([^*]++)\*(\d{1,4})(\*?)")

_Pairs = list[tuple[bytes, bytes]]


def read_body_structure(raw: bytes, limits: StructureLimits) -> bytes:
    return _Writer(raw, limits, is_extended=True).write(read_entities(raw, limits))


def read_basic_structure(raw: bytes, limits: StructureLimits) -> bytes:
    return _Writer(raw, limits, is_extended=False).write(read_entities(raw, limits))


class _Writer:
    def __init__(self, raw: bytes, limits: StructureLimits, is_extended: bool) -> None:
        self._raw = raw
        self._limits = limits
        self._is_extended = is_extended

    def write(self, entity: Entity) -> bytes:
        fields = entity.fields(self._raw, self._limits)
        kind, subtype, parameters = _content_type(entity, fields.first(b"content-type") or b"")
        if entity.kind == "multipart":
            items = [b"".join(map(self.write, entity.children)), string(subtype)]
            extension = _pairs(parameters)
        else:
            items = [string(kind), string(subtype), _pairs(parameters), *self._single(entity, fields)]
            if entity.kind == "message" or kind.lower() == b"text":
                items.append(b"%d" % self._raw.count(b"\n", entity.body_start, entity.end))
            extension = string(fields.first(b"content-md5"))
        return parenthesized([*items, extension, *_presentation(fields)] if self._is_extended else items)

    def _single(self, entity: Entity, fields: Fields) -> Iterator[bytes]:
        yield string(fields.first(b"content-id"))
        yield string(fields.first(b"content-description"))
        encoding = _FIRST_TOKEN.match(fields.first(b"content-transfer-encoding") or b"")
        yield string(encoding[1] if encoding else b"7bit")
        yield b"%d" % (entity.end - entity.body_start)
        for enclosed in entity.children:
            yield envelope_of(enclosed.fields(self._raw, self._limits))
            yield self.write(enclosed)


def _content_type(entity: Entity, declared: bytes) -> tuple[bytes, bytes, _Pairs]:
    """The type agrees with the entity's kind, since a client reads what follows by the type."""
    found = _MEDIA_TYPE.match(declared)
    parameters = _parameters(declared) if found else []
    if entity.kind == "message":
        return b"message", b"rfc822", parameters
    if entity.kind == "multipart":
        return b"multipart", found[2] if found else b"mixed", parameters
    kind, subtype = (found[1], found[2]) if found else (b"text", b"plain")  # RFC 2045 §5.2
    has_parts = kind.lower() == b"multipart" or (kind.lower(), subtype.lower()) == (b"message", b"rfc822")
    if entity.kind == "opaque" or has_parts:
        return b"application", b"octet-stream", parameters
    if kind.lower() == b"text" and not any(name.lower() == b"charset" for name, _ in parameters):
        parameters.append((b"charset", b"us-ascii"))
    return kind, subtype, parameters


def _presentation(fields: Fields) -> Iterator[bytes]:
    disposition = fields.first(b"content-disposition") or b""
    found = _FIRST_TOKEN.match(disposition)
    yield parenthesized([string(found[1]), _pairs(_parameters(disposition))]) if found else NIL
    yield parenthesized(
        map(string, filter(None, _LANGUAGE.findall(fields.first(b"content-language") or b"")))
    )
    yield string(fields.first(b"content-location"))


def _parameters(field: bytes) -> _Pairs:
    """Continuations are joined, and stay encoded (RFC 2231 §6). Encoded ones come last."""
    pairs: _Pairs = []
    continued: defaultdict[bytes, list[tuple[int, bytes, bytes]]] = defaultdict(list)
    for name, value in written_parameters(field):
        if found := _CONTINUATION.fullmatch(name):
            continued[found[1]].append((int(found[2]), found[3], value))
        else:
            pairs.append((name, value))
    for name, pieces in sorted(continued.items()):
        pieces.sort()
        if any(star for _, star, _ in pieces):
            encoded = (value if star else quote_from_bytes(value, "").encode() for _, star, value in pieces)
            pairs.append((name + b"*", (b"" if pieces[0][1] else b"''") + b"".join(encoded)))
        else:
            pairs.append((name, b"".join(value for _, _, value in pieces)))
    return sorted(pairs, key=lambda pair: pair[0].endswith(b"*"))


def _pairs(pairs: _Pairs) -> bytes:
    return parenthesized(map(string, chain.from_iterable(pairs)))
