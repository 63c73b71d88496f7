from typing import Annotated

from pydantic import PositiveInt

from mailrig_runtime.settings.kinds import Share, url
from mailrig_runtime.settings.section import Section


class Plans(Section):
    """Plans and reputation"""

    trial_daily_sends: PositiveInt = 50
    """Outside recipients a day on a trial."""
    trial_total_sends: PositiveInt = 250
    """Outside recipients in a whole trial."""
    paid_daily_sends: PositiveInt = 500
    """Outside recipients a day for each unit of the paid plan."""
    paid_monthly_sends: PositiveInt = 15_000
    """Outside recipients a month for each unit of the paid plan."""
    checkout_url: Annotated[str, url("http", "https")] | None = None
    """The `checkoutUrl` of a 402 or a trial's 429. The usage page if unset."""
    reputation_min_sends: PositiveInt = 50
    """Outside recipients in a month before an org's reputation is judged."""
    warn_bounce_rate: Share = 0.05
    """The share of hard bounces that earns a warning."""
    warn_complaint_rate: Share = 0.001
    """The share of complaints that earns a warning."""
    suspend_bounce_rate: Share = 0.1
    """The share of hard bounces that suspends an org."""
    suspend_complaint_rate: Share = 0.005
    """The share of complaints that suspends an org."""
    suspend_min_complaints: PositiveInt = 3
    """Fewer complaints than this suspend nobody."""
