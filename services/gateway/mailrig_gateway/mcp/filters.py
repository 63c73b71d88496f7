"""The list's filters, where `mailbox` may also be an address."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from mailrig_contracts.addresses import find_mailbox
from mailrig_core.emails.filters import EmailFilter
from mailrig_core.errors import Invalid
from mailrig_core.mailboxes import catch_alls
from mailrig_core.paging import DEFAULT_PAGE
from mailrig_gateway.http.context import Call
from mailrig_gateway.native.filters import Filters


class AgentFilters(Filters):
    mailbox: Annotated[
        str, Field(min_length=1, description="A mailbox's id, an address, `catch-all`, or `*` for all.")
    ]

    async def to_filter(
        self, call: Call, limit: int = DEFAULT_PAGE, cursor: str | None = None
    ) -> EmailFilter:
        """An agent often has the address to hand, and not the id. It then wants that address's mail alone."""
        wanted, address = await super().to_filter(call, limit, cursor), self.mailbox.strip()
        if "@" not in address:
            return wanted
        is_only_recipient = (wanted.to or address).lower() == address.lower()
        named = find_mailbox(address, call.settings.domain)
        if named and (not named.is_bare or await call.commands.mailboxes.find_own(call.org, named.mailbox)):
            wanted = replace(wanted, mailbox=named.mailbox)
            if not named.subaddress:
                return wanted
            if is_only_recipient:
                return replace(wanted, to=address)
            if wanted.subaddress in (None, named.subaddress):
                return replace(wanted, subaddress=named.subaddress)
        elif is_only_recipient:
            return replace(wanted, mailbox=await call.mailbox_id(catch_alls.LABEL), to=address)
        raise Invalid("to", "and mailbox name different recipients; give only one")
