"""The smart `from`: whatever is given, the email goes from an address of one of the org's mailboxes."""

from dataclasses import dataclass

from mailrig_contracts import ids
from mailrig_contracts.addresses import find_mailbox, local_part_at, mailbox_address
from mailrig_core.errors import Invalid, quoted
from mailrig_core.mailboxes.commands import Mailboxes
from mailrig_core.sending.addresses import check_address, is_local_part
from mailrig_mail.addresses import Address


@dataclass(frozen=True, slots=True)
class Sender:
    address: Address
    mailbox: str
    subaddress: str | None
    is_new: bool
    """The mailbox is still to be created, which happens only once the send is accepted."""


async def resolve_sender(mailboxes: Mailboxes, org: str, named: Address, domain: str) -> Sender:
    if "@" not in named.address:
        if named.address and not is_local_part(named.address):
            raise Invalid("from", f"{quoted(named.address)} is neither an address nor the local part of one")
        return from_new_mailbox(named.name, named.address, domain)

    address = check_address("from", named.address, domain)
    found = find_mailbox(address, domain)
    if found and await mailboxes.find_own(org, found.mailbox):
        return Sender(Address(named.name, address), found.mailbox, found.subaddress, is_new=False)
    if found or "+" in (local_part_at(address, domain) or ""):
        raise Invalid("from", "unknown mailbox; create it first, or leave it out to get a new one")
    return from_new_mailbox(named.name, address.rpartition("@")[0], domain)


def from_new_mailbox(name: str, local: str, domain: str) -> Sender:
    mailbox = ids.new_mailbox_id()
    address = mailbox_address(mailbox, domain, local or ids.random_token(6))
    found = find_mailbox(check_address("from", address, domain), domain)
    return Sender(Address(name, address), mailbox, found.subaddress if found else None, is_new=True)
