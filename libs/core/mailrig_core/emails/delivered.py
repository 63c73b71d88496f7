"""What an email's content owes to its envelope and its record, which its bytes cannot tell."""

from dataclasses import replace

from mailrig_core.emails.heading import TEXT_CHARACTERS
from mailrig_core.emails.records import Email
from mailrig_mail.defects import Defects, quote
from mailrig_mail.headers.addresses import Address
from mailrig_mail.headers.recipients import Addresses, is_refused, note_refusals
from mailrig_mail.reading.content import Content


def as_delivered(content: Content, email: Email) -> Content:
    defects = Defects()
    note_refusals("The envelope", filter(is_refused, email.envelope.recipients), defects)
    if len(subject := content.header("subject") or "") > TEXT_CHARACTERS:
        defects.note(
            f"The subject {quote(subject)} has {len(subject):,} characters, and was cut to"
            f" {TEXT_CHARACTERS:,}. The Subject header has all of it."
        )
    warnings = (*(email.provider.warnings if email.provider else ()), *content.warnings, *defects.sentences)
    addresses = addresses_as_delivered(content.addresses, content.header("to") is not None, email)
    codes = email.provider.codes if email.provider and email.provider.codes is not None else content.codes
    return replace(content, addresses=addresses, warnings=warnings, codes=codes)


def addresses_as_delivered(written: Addresses, has_to_header: bool, email: Email) -> Addresses:
    authors, to = written.from_, written.to
    if email.origin.is_file:
        # An upload is stored as it came, though its sender and recipients may have been replaced.
        authors = (Address(authors[0].name if authors else "", email.from_address),)
        to = _named(email.heading.to, to)
    if not authors and email.envelope.sender:
        authors = (Address("", email.envelope.sender),)
    # A copy's envelope has its own mailbox's recipients alone, so it gives away no one else's Bcc.
    recipients = _named(email.envelope.recipients, written.bcc)
    openly = {each.address.lower() for each in (*to, *written.cc)}
    unnamed = tuple(each for each in recipients if each.address.lower() not in openly)
    if not to and not written.cc and not written.bcc and not has_to_header:
        return replace(written, from_=authors, to=unnamed)
    return replace(written, from_=authors, to=to, bcc=unnamed)


def addresses_as_written(written: Addresses, email: Email) -> Addresses:
    """The envelope adds to Bcc alone, and stands in for no missing From or To."""
    delivered = addresses_as_delivered(written, True, email)
    return delivered if written.from_ or email.origin.is_file else replace(delivered, from_=())


def _named(addresses: tuple[str, ...], known: tuple[Address, ...]) -> tuple[Address, ...]:
    names = {each.address.lower(): each.name for each in known}
    return tuple(Address(names.get(each.lower(), ""), each) for each in addresses)
