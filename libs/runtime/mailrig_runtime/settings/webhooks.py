from pydantic import PositiveFloat

from mailrig_runtime.settings.kinds import Duration, Pauses
from mailrig_runtime.settings.section import Section


class Webhooks(Section):
    """Webhooks"""

    webhook_retries: Pauses = (5, 60, 300, 1800, 7200, 18000, 28800, 28800)
    """Seconds between the attempts at a webhook, separated by commas. Each varies by up to a fifth."""
    webhook_timeout: PositiveFloat = 10
    """Seconds that a webhook has to answer."""
    webhook_disable_after: Duration = "3 days"
    """A webhook that has done nothing but fail for this long is disabled."""
    webhook_allow_private: bool = False
    """Also accepts webhook URLs that are http, or on a private or loopback address."""
