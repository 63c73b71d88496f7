from typing import Annotated

from pydantic import Field, PositiveFloat, PositiveInt

from mailrig_runtime.settings.kinds import Words, url
from mailrig_runtime.settings.section import Section


class Dialects(Section):
    """Dialects"""

    trap_addresses: Words = ()
    """Addresses or `@domain`s, separated by commas. A send to one is refused, and listed as a block."""
    price_per_thousand: Annotated[float, Field(ge=0)] = 0
    """What a thousand messages cost, for the `cost` of `/mail/stats`. Nobody is billed."""
    currency: Annotated[str, Field(pattern="^[A-Z]{3}$")] = "USD"
    """The currency of that price."""
    v1_requests_per_minute: PositiveInt = 100
    """An org's requests to `/v1` in a minute."""
    v1_requests_per_hour: PositiveInt = 1000
    """An org's requests to `/v1` in an hour."""
    v1_requests_per_day: PositiveInt = 10_000
    """An org's requests to `/v1` in a day."""
    livequery_seconds: PositiveFloat = 60
    """How long a `livequery` holds before its 307."""
    spamd_url: Annotated[str, url("tcp")] | None = None
    """SpamAssassin's daemon, as `tcp://host:port`, for spam reports."""
