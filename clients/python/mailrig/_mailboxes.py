"""A mailbox: its addresses and its switches."""

import re
from datetime import timedelta
from typing import Any

from mailrig._errors import ConfigurationError
from mailrig._finding import Query
from mailrig._mail import AwaitingMail, BlockingMail, Mail
from mailrig._messages import Status
from mailrig._records import MailboxInfo
from mailrig._steps import AsyncRunner, Request, Runner, Steps, fetch, operation, path

__tracebackhide__ = True

_ADDRESSES = (re.compile(r'.*\+([a-z0-9]{16})"?@.*'), re.compile(r"([a-z0-9]{16})(?:\..*)?@.*"))


def mailbox_id(id_or_address: str) -> str:
    text = id_or_address.strip().lower()
    return next((match[1] for form in _ADDRESSES if (match := form.fullmatch(text))), text)


class _Mailbox(Mail):
    id: str
    """For a fixed address, which has no mailbox of its own, that address."""
    domain: str
    _only: str | None
    """The one address whose mail it reads, if it was asked for by that."""

    @property
    def _is_fixed_address(self) -> bool:
        return self.id == self._only

    def _query(self, status: Status | None = "received", **filters: Any) -> Query:
        names_a_recipient = filters.get("to") or filters.get("subaddress")
        return Query(self.id if names_a_recipient else self._only or self.id, status, **filters)

    @property
    def _name(self) -> str:
        return self._only or self.address()

    def address(self, subaddress: str | None = None) -> str:
        """An address that reaches this mailbox. `wait(subaddress=...)` tells them apart."""
        if not subaddress:
            return self.id if self._is_fixed_address else f"{self.id}@{self.domain}"
        self._require_a_mailbox("subaddresses")
        return f"{subaddress}+{self.id}@{self.domain}"

    @operation
    def info(self) -> Steps[MailboxInfo]:
        """Its label and present state."""
        return fetch(MailboxInfo, Request("GET", self._path()))

    @operation
    def set_fault(self, smtp_code: int | None = None, *, times: int = 1, delay: float = 0) -> Steps[None]:
        """Its next `times` SMTP recipients get `smtp_code`, or are accepted, after `delay` seconds."""
        fault = {"smtpCode": smtp_code, "times": times, "delayMs": round(delay * 1000)}
        yield Request("PUT", self._path("faults"), json=fault)

    @operation
    def clear_fault(self) -> Steps[None]:
        """Takes mail as usual again."""
        yield Request("DELETE", self._path("faults"))

    @operation
    def enable(self) -> Steps[None]:
        """Takes mail again."""
        yield Request("POST", self._path("enable"))

    @operation
    def disable(self) -> Steps[None]:
        """Refuses new mail, and keeps what is there."""
        yield Request("POST", self._path("disable"))

    @operation
    def schedule_cleanup(self, duration: str | timedelta | None = None) -> Steps[None]:
        """Erases it and its mail after `duration`, such as "1 hour", or after the server's grace period."""
        if isinstance(duration, timedelta):
            duration = f"{duration.total_seconds():.3f} seconds"
        yield Request("POST", self._path("safe-cleanup"), json={"duration": duration})

    @operation
    def cancel_cleanup(self) -> Steps[None]:
        """Keeps it after all."""
        yield Request("POST", self._path("cancel-cleanup"))

    def _path(self, *segments: str) -> str:
        self._require_a_mailbox("state or switches")
        return path("mailboxes", self.id, *segments)

    def _require_a_mailbox(self, feature: str) -> None:
        if self._is_fixed_address:
            raise ConfigurationError(
                f"{self.id} is an address, not a mailbox, so it has no {feature} of its own. "
                "Use client.create_mailbox(), or client.mailbox() for the whole catch-all."
            )


class Mailbox(_Mailbox, BlockingMail):
    """Comes from `Client.create_mailbox` or `Client.mailbox`."""

    def __init__(self, transport: Runner, id: str, domain: str, only: str | None = None) -> None:
        super().__init__(transport)
        self.id, self.domain, self._only = id, domain, only


class AsyncMailbox(_Mailbox, AwaitingMail):
    """Comes from `AsyncClient.create_mailbox` or `AsyncClient.mailbox`."""

    def __init__(self, transport: AsyncRunner, id: str, domain: str, only: str | None = None) -> None:
        super().__init__(transport)
        self.id, self.domain, self._only = id, domain, only
