"""Apart from the delivery code, which loads late, so that the series exist from the start."""

from mailrig_runtime.process.metrics import counter

ATTEMPTS = counter(
    "mailrig_webhook_attempts", "Attempts at a webhook", "outcome", "delivered", "retrying", "failed"
)
