"""Which mailbox an address reaches."""

from dataclasses import dataclass

from mailrig_contracts.ids import as_mailbox_id

SIMULATED = ("delivered", "bounced", "complained", "suppressed")


@dataclass(frozen=True, slots=True)
class MailboxAddress:
    mailbox: str
    subaddress: str | None
    is_bare: bool = False
    """No `+` marks the id, so it may as well be a name that happens to have 16 letters."""


def local_part_at(address: str, domain: str) -> str | None:
    """The local part of an address on our domain or its `inbox.` subdomain, without quotes."""
    local, at, host = address.rpartition("@")
    if not at or host.lower().removesuffix(".") not in (domain, f"inbox.{domain}"):
        return None
    return local[1:-1] if len(local) > 1 and local[0] == local[-1] == '"' else local


def find_mailbox(address: str, domain: str) -> MailboxAddress | None:
    """Reads `<subaddress>+<mailbox>` (RFC 5233), then `<mailbox>` and `<mailbox>.<subaddress>`."""
    local = local_part_at(address, domain)
    if local is None:
        return None
    before, plus, last = local.rpartition("+")
    if mailbox := as_mailbox_id(last):
        return MailboxAddress(mailbox, before or None, is_bare=not plus)
    first, _, after = local.partition(".")
    if mailbox := as_mailbox_id(first):
        return MailboxAddress(mailbox, after or None, is_bare=True)
    return None


def mailbox_address(mailbox: str, domain: str, subaddress: str | None = None) -> str:
    if not subaddress:
        return f"{mailbox}@{domain}"
    if subaddress.endswith('"'):
        return f'{subaddress[:-1]}+{mailbox}"@{domain}'
    return f"{subaddress}+{mailbox}@{domain}"


def simulated_outcome(address: str, domain: str) -> str | None:
    """The outcome that a reserved address, such as `bounced+label@`, stands for."""
    name = (local_part_at(address, domain) or "").partition("+")[0].lower()
    return name if name in SIMULATED and not find_mailbox(address, domain) else None
