"""The headers of Standard Webhooks, which let a receiver verify with a published library."""

import base64
import hmac

from mailrig_contracts import clock
from mailrig_contracts.events.callbacks import Webhook


def standard_headers(secret: str, webhook: Webhook) -> dict[str, str]:
    # Those libraries take what follows the prefix for base64, which a secret's 40 letters and digits are.
    key = base64.b64decode(secret.removeprefix("whsec_"))
    seconds = clock.now() // clock.SECOND
    digest = hmac.digest(key, f"{webhook.id}.{seconds}.{webhook.body}".encode(), "sha256")
    return {
        "webhook-id": webhook.id,
        "webhook-timestamp": str(seconds),
        "webhook-signature": f"v1,{base64.b64encode(digest).decode()}",
    }
