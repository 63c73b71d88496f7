"""Fills in what a reply takes from the email that it answers."""

import re
from collections.abc import Iterable
from dataclasses import replace

from mailrig_contracts.addresses import find_mailbox, mailbox_address
from mailrig_core.emails.records import Email
from mailrig_core.errors import Invalid
from mailrig_core.sending.addresses import check_address, is_local_part
from mailrig_mail.headers.addresses import Address
from mailrig_mail.writing.compose import Draft
from mailrig_mail.writing.threads import Thread


def reply_sender(email: Email, domain: str) -> str:
    """The address that got the email. One that was captured on its way elsewhere becomes a subaddress."""
    own = email.envelope.recipients if email.status == "received" else (email.envelope.sender,)
    for address in own:
        if (found := find_mailbox(address, domain)) and found.mailbox == email.mailbox:
            return address
    local = own[0].rpartition("@")[0]
    return mailbox_address(email.mailbox, domain, local if is_local_part(local) and len(local) < 48 else None)


def reply_draft(email: Email, thread: Thread, given: Draft, reply_all: bool, domain: str) -> Draft:
    """What is given wins. A reply to one's own send goes to its recipients again."""
    if email.status == "received":
        authors = thread.reply_to or _unnamed([email.from_address])
    else:
        authors = _unnamed(email.to)
    to = given.to or [Address(each.name, check_address("to", each.address, domain)) for each in authors]
    if not to:
        raise Invalid("to", "is required, because the email names no sender to reply to")
    cc = list(given.cc)
    if reply_all:
        named = {each.lower() for each in email.envelope.recipients if email.status == "received"}
        named |= {each.address.lower() for each in (*to, *cc)}
        others = [each for each in (*email.heading.to, *email.heading.cc) if each.lower() not in named]
        cc += _unnamed(check_address("cc", each, domain) for each in others)
    subject = " ".join(email.heading.subject.replace("\0", "").split())
    subject = given.subject or (subject if re.match(r"(?i)re:", subject) else f"Re: {subject}".strip())
    return replace(given, to=to, cc=cc, subject=subject, headers=[*thread.headers, *given.headers])


def _unnamed(addresses: Iterable[str]) -> list[Address]:
    return [Address("", each) for each in addresses if each]
