"""Who a send is from, and so which mailbox owns it."""

from dataclasses import dataclass

from mailrig_contracts import ids
from mailrig_contracts.addresses import find_mailbox, local_part_at, mailbox_address
from mailrig_core.accounts.commands import Account, Accounts
from mailrig_core.domains.commands import Domains
from mailrig_core.errors import Invalid, quoted
from mailrig_core.mailboxes.commands import Mailboxes
from mailrig_core.sending.addresses import check_address, is_local_part
from mailrig_mail.headers.addresses import Address


@dataclass(frozen=True, slots=True)
class Sender:
    address: Address
    mailbox: str
    subaddress: str | None = None
    is_new: bool = False
    """The mailbox is still to be created, which happens only once the send is accepted."""
    signing_domain: str | None = None


class Senders:
    def __init__(self, domain: str, mailboxes: Mailboxes, accounts: Accounts, domains: Domains) -> None:
        self._domain = domain
        self._mailboxes = mailboxes
        self._accounts = accounts
        self._domains = domains

    async def smart(self, account: Account, named: Address) -> Sender:
        """The native way: a sender that is not the org's own becomes an address of a new mailbox."""
        if "@" not in named.address:
            if named.address and not is_local_part(named.address):
                raise Invalid(
                    "from", f"{quoted(named.address)} is neither an address nor the local part of one"
                )
            return self._in_new_mailbox(named.name, named.address)
        named = Address(named.name, check_address("from", named.address, self._domain))
        if own := await self._own(account, named):
            return own
        found = find_mailbox(named.address, self._domain)
        # Judged by its letters, since a look-up would tell another org's mailbox from one that never was.
        if (found and not found.mailbox.isalpha()) or "+" in (
            local_part_at(named.address, self._domain) or ""
        ):
            raise Invalid("from", "unknown mailbox; create it first, or leave it out to get a new one")
        return self._in_new_mailbox(named.name, named.address.rpartition("@")[0])

    async def as_given(self, account: Account, named: Address, is_leaving: bool) -> Sender:
        """The other dialects' way: never rewritten, so mail that leaves must be from the org's own."""
        named = Address(named.name, check_address("from", named.address, self._domain))
        if own := await self._own(account, named):
            return own
        if is_leaving:
            problem = "is neither an address of the org's mailboxes nor on a domain that it has verified"
            raise Invalid("from", f"{quoted(named.address)} {problem}")
        return Sender(named, await self._accounts.outbox_of(account))

    async def _own(self, account: Account, named: Address) -> Sender | None:
        if found := find_mailbox(named.address, self._domain):
            is_own = await self._mailboxes.find_own(account.org, found.mailbox)
            return Sender(named, found.mailbox, found.subaddress) if is_own else None
        domain = named.address.rpartition("@")[2].lower()
        if await self._domains.is_verified(account.org, domain):
            return Sender(named, await self._accounts.outbox_of(account), signing_domain=domain)
        return None

    def _in_new_mailbox(self, name: str, local: str) -> Sender:
        mailbox = ids.new_mailbox_id()
        address = mailbox_address(mailbox, self._domain, local or ids.random_token(6))
        found = find_mailbox(check_address("from", address, self._domain), self._domain)
        return Sender(Address(name, address), mailbox, found.subaddress if found else None, is_new=True)
