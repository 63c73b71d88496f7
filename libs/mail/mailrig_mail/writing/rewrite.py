"""Changes a message's top headers, and leaves every other byte as it is."""

from collections.abc import Mapping

from mailrig_mail.headers.block import split_message


def replace_fields(raw: bytes, replacements: Mapping[str, bytes]) -> bytes:
    """Puts each whole field in place of all those of its lower-case name. An empty one only removes."""
    block, unplaced = split_message(raw), dict(replacements)
    fields = []
    for field in block.fields():
        name = field.name.lower()
        fields.append(unplaced.pop(name, b"") if name in replacements else field.raw)
    rest = raw[block.start + len(block.raw) :]
    return b"".join([raw[: block.start], *unplaced.values(), *fields, rest])
