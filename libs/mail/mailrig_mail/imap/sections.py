"""The bytes that a BODY[section] names (RFC 3501 §6.4.5)."""

from typing import NamedTuple

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.imap.entities import Entity
from mailrig_mail.imap.fields import select_fields


class Section(NamedTuple):
    path: tuple[int, ...] = ()
    piece: str = ""
    """HEADER, HEADER.FIELDS, HEADER.FIELDS.NOT, TEXT, MIME, or empty for all."""
    names: tuple[bytes, ...] = ()


def read_section(raw: bytes, root: Entity, section: Section, limits: StructureLimits) -> memoryview:
    """Empty if the message has no such part. Only a section with a path needs the root's children."""
    whole, entity = memoryview(raw), _find(root, section.path)
    if entity is None:
        return whole[:0]
    if not section.piece:
        return whole[entity.body_start : entity.end] if section.path else whole
    if section.path and section.piece != "MIME":
        if entity.kind != "message":
            return whole[:0]
        (entity,) = entity.children
    if section.piece == "TEXT":
        return whole[entity.body_start : entity.end]
    header = whole[entity.start : entity.body_start]
    if not section.names:
        return header
    # An enclosed message may be all header.
    searched = bytes(header[: limits.max_header_bytes])
    return memoryview(select_fields(searched, section.names, section.piece.endswith(".NOT")))


def _find(root: Entity, path: tuple[int, ...]) -> Entity | None:
    entity, parts = root, _parts_of_message(root)
    for number in path:
        if number > len(parts):
            return None
        entity = parts[number - 1]
        parts = _parts_of_message(entity.children[0]) if entity.kind == "message" else entity.children
    return entity


def _parts_of_message(message: Entity) -> tuple[Entity, ...]:
    """One that is no multipart has its own body as part 1."""
    return message.children if message.kind == "multipart" else (message,)
