"""All of a message's attachments at once, with their bytes."""

from dataclasses import dataclass

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.defects import Defects
from mailrig_mail.mime.bodies import assign_roles
from mailrig_mail.mime.parts import parse_message


@dataclass(frozen=True, slots=True)
class File:
    filename: str | None
    content_type: str
    data: bytes


def read_files(raw: bytes, limits: StructureLimits) -> tuple[File, ...]:
    """In the order of `Content.attachments`. Never raises."""
    defects = Defects()
    parts = assign_roles(parse_message(raw, limits, defects).root).attachments
    return tuple(File(part.filename(defects), part.media_type, part.decode(defects)) for part in parts)
