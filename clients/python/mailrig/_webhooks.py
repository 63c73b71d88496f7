"""Checks that a webhook is from mailrig."""

import hmac
import json
import re
import time
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

from mailrig._decoding import decode
from mailrig._errors import MailrigError, WebhookVerificationError


class Headers(Protocol):
    """A dict, or the headers of any web framework."""

    def items(self) -> Iterable[tuple[str, str]]: ...


@dataclass(frozen=True, kw_only=True)
class WebhookData:
    """An org's own events have only `organization_id`."""

    organization_id: str
    email_id: str | None = None
    mailbox: str | None = None
    status: str | None = None


@dataclass(frozen=True, kw_only=True)
class WebhookEvent:
    """`id` is the same on every repeat of a webhook."""

    id: str
    event: str
    occurred_at: datetime
    data: WebhookData


def verify_webhook(secret: str, headers: Headers, body: bytes | str, tolerance: float = 300) -> WebhookEvent:
    """The event in `body`, if that was signed with `secret` within `tolerance` seconds of now.

    `body` must be the request's own bytes, not JSON that was parsed and written again.
    """
    if not secret:
        # Or an unset variable would make everybody's signature good.
        raise WebhookVerificationError("The callback's secret is empty.")
    given = {name.lower(): value for name, value in headers.items()}
    timestamp, signature = given.get("x-webhook-timestamp", ""), given.get("x-webhook-signature", "")
    if not signature or not re.fullmatch("[0-9]{1,16}", timestamp):
        raise WebhookVerificationError("X-Webhook-Signature or X-Webhook-Timestamp is missing or malformed.")
    raw = body.encode(errors="replace") if isinstance(body, str) else body
    digest = hmac.new(secret.encode(), timestamp.encode() + b"." + raw, "sha256").hexdigest()
    if not (signature.isascii() and hmac.compare_digest(f"sha256={digest}", signature)):
        raise WebhookVerificationError("The signature does not fit this secret and body.")
    if not abs(time.time() - int(timestamp) / 1000) <= tolerance:
        raise WebhookVerificationError(f"The webhook was not signed within {tolerance:g} s of now.")
    try:
        return decode(WebhookEvent, json.loads(raw))
    except (ValueError, MailrigError) as error:
        raise WebhookVerificationError("The body is signed, but is not an event.") from error
