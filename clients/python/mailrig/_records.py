"""What an org has besides messages: its instance, mailboxes, keys, callbacks, usage and suppressions."""

from dataclasses import dataclass, field
from datetime import datetime

from mailrig._decoding import called


@dataclass(frozen=True, kw_only=True)
class Smtp:
    """Where an app should send. STARTTLS is never demanded, and `tls_port` is for SMTP inside TLS."""

    host: str
    port: int
    starttls: bool
    tls_port: int | None = None


@dataclass(frozen=True, kw_only=True)
class Ports:
    """Of IMAP or POP3. Each is None unless it is switched on. `tls_port` is for the protocol inside TLS."""

    port: int | None = None
    tls_port: int | None = None


@dataclass(frozen=True, kw_only=True)
class Instance:
    domain: str
    smtp: Smtp
    catches_anonymous_mail: bool
    """Whether mail to any address reaches this org without a login."""
    sequence: int
    """Mail that is stored from now on has a higher one."""
    open: bool = False
    """Whether the first org's mail needs no key."""
    imap: Ports = Ports()
    pop3: Ports = Ports()


@dataclass(frozen=True, kw_only=True)
class MailboxInfo:
    """A mailbox's state when it was asked for."""

    id: str = called("mailbox")
    address: str
    domain: str
    label: str | None
    enabled: bool
    scheduled_for_cleanup: bool
    created_at: datetime
    catch_all: bool = False
    automatic: bool = False
    """A send made it, to be from."""
    unread: int | None = None
    """Only from `mailboxes(count_unread=True)`."""


@dataclass(frozen=True, kw_only=True)
class ApiKey:
    id: str = called("keyId")
    name: str | None
    start: str
    enabled: bool
    source: str | None
    created_at: datetime
    last_request: datetime | None


@dataclass(frozen=True, kw_only=True)
class NewApiKey:
    """The only time that `api_key` is shown."""

    id: str = called("keyId")
    name: str | None
    start: str
    api_key: str = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Callback:
    id: str
    url: str
    events: list[str]
    enabled: bool
    created_at: datetime


@dataclass(frozen=True, kw_only=True)
class NewCallback(Callback):
    """The only time that `secret` is shown."""

    secret: str = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class DeliveryAttempt:
    attempted_at: datetime
    status_code: int | None
    response: str | None
    error: str | None
    duration_ms: int
    manual: bool


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """A webhook in a callback's log. `status` is `delivered`, `pending` or `failed`."""

    id: str
    event: str
    email_id: str | None
    status: str
    created_at: datetime
    next_attempt_at: datetime | None
    body: str
    attempts: list[DeliveryAttempt]


@dataclass(frozen=True, kw_only=True)
class UsageBucket:
    period: str
    sent: int
    limit: int
    remaining: int


@dataclass(frozen=True, kw_only=True)
class Storage:
    """The mail that the org keeps."""

    emails: int
    bytes: int


@dataclass(frozen=True, kw_only=True)
class Usage:
    """A paid plan has `month`, and a trial `total`. `bounces` and `complaints` are this month's."""

    plan: str
    day: UsageBucket
    month: UsageBucket | None = None
    total: UsageBucket | None = None
    bounces: int
    complaints: int
    storage: Storage | None = field(default=None, compare=False)


@dataclass(frozen=True, kw_only=True)
class Suppression:
    email: str
    type: str
    reason: str
    created_at: datetime
