"""The names that `mailrig` offers."""

from mailrig._clients import AsyncClient, Client
from mailrig._errors import (
    ApiError,
    ConfigurationError,
    LinkNotFoundError,
    MailrigError,
    UnexpectedMailError,
    UnreachableError,
    WaitTimeoutError,
    WebhookVerificationError,
)
from mailrig._mail import AllMail, AsyncAllMail
from mailrig._mailboxes import AsyncMailbox, Mailbox
from mailrig._messages import (
    Address,
    Anchor,
    Attachment,
    Envelope,
    HistoryEvent,
    Message,
    MessageAddresses,
    MessagePreview,
    MessageStatus,
    MessageSummary,
)
from mailrig._records import (
    ApiKey,
    Callback,
    Delivery,
    DeliveryAttempt,
    MailboxInfo,
    NewApiKey,
    NewCallback,
    Storage,
    Suppression,
    Usage,
    UsageBucket,
)
from mailrig._sending import File, QueuedMessage, StagedAttachment
from mailrig._server import Server
from mailrig._webhooks import WebhookData, WebhookEvent, verify_webhook

__all__ = [
    "Address",
    "AllMail",
    "Anchor",
    "ApiError",
    "ApiKey",
    "AsyncAllMail",
    "AsyncClient",
    "AsyncMailbox",
    "Attachment",
    "Callback",
    "Client",
    "ConfigurationError",
    "Delivery",
    "DeliveryAttempt",
    "Envelope",
    "File",
    "HistoryEvent",
    "LinkNotFoundError",
    "Mailbox",
    "MailboxInfo",
    "MailrigError",
    "Message",
    "MessageAddresses",
    "MessagePreview",
    "MessageStatus",
    "MessageSummary",
    "NewApiKey",
    "NewCallback",
    "QueuedMessage",
    "Server",
    "StagedAttachment",
    "Storage",
    "Suppression",
    "UnexpectedMailError",
    "UnreachableError",
    "Usage",
    "UsageBucket",
    "WaitTimeoutError",
    "WebhookData",
    "WebhookEvent",
    "WebhookVerificationError",
    "verify_webhook",
]
