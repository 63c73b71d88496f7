"""A message's ENVELOPE, BODYSTRUCTURE and sections, and its header as SEARCH reads it."""

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.imap.entities import read_entities
from mailrig_mail.imap.envelope import read_envelope
from mailrig_mail.imap.header_texts import read_header_texts, sent_day
from mailrig_mail.imap.sections import Section, read_section
from mailrig_mail.imap.structure import read_body_structure
from tests.fuzz.targets import mime
from tests.harness.imap import read_value

WORDS, seeds = mime.WORDS, mime.seeds
_LIMITS = StructureLimits()


def read(data):
    sent_day(read_header_texts(data, _LIMITS))
    return read_envelope(data, _LIMITS), read_body_structure(data, _LIMITS), read_entities(data, _LIMITS)


def check(data):
    *written, root = read(data)
    (envelope, envelope_end), (structure, structure_end) = map(read_value, written)
    assert [envelope_end, structure_end] == list(map(len, written))
    assert len(envelope) == 10
    header, text = (read_section(data, root, Section(piece=each), _LIMITS) for each in ("HEADER", "TEXT"))
    assert bytes(header) + bytes(text) == data
    for path, size in _sizes(structure, ()):
        assert len(read_section(data, root, Section(path), _LIMITS)) == size


def _sizes(structure, path, is_message=True):
    if isinstance(structure[0], list):
        for number, part in enumerate(structure[:-5], 1):
            yield from _sizes(part, (*path, number), is_message=False)
        return
    path = (*path, 1) if is_message else path
    yield path, structure[6]
    if structure[:2] == [b"message", b"rfc822"]:
        yield from _sizes(structure[8], path)
