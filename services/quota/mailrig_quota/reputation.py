"""Warns, and then suspends, an org whose mail bounces or draws complaints."""

from functools import partial

from mailrig_contracts.events.base import Event
from mailrig_contracts.events.orgs import OrgSuspended, OrgWarned, Reputation
from mailrig_core.commands import Commands
from mailrig_core.orgs.commands import Org
from mailrig_runtime.settings import Settings


async def judge(commands: Commands, org: str) -> None:
    reputation = await commands.usage.reputation(org)
    if reputation.bounces or reputation.complaints:
        # Twice, since a suspension may follow on the heels of its warning.
        for _ in range(2):
            await commands.orgs.change(org, partial(verdict, commands.settings, reputation))


def verdict(settings: Settings, reputation: Reputation, org: Org) -> Event | None:
    sent, bounces, complaints = reputation.sent, reputation.bounces, reputation.complaints
    if org.forgiven and org.forgiven.month == reputation.month:
        sent -= org.forgiven.sent
        bounces -= org.forgiven.bounces
        complaints -= org.forgiven.complaints
    if org.suspension is not None or sent < settings.reputation_min_sends:
        return None
    is_bad = bounces / sent >= settings.suspend_bounce_rate or (
        complaints / sent >= settings.suspend_complaint_rate and complaints >= settings.suspend_min_complaints
    )
    is_poor = bounces / sent >= settings.warn_bounce_rate or complaints / sent >= settings.warn_complaint_rate
    reason = f"{bounces} hard bounces and {complaints} complaints in {sent} sends"
    if (is_poor or is_bad) and org.warned_in != reputation.month:
        return OrgWarned(org=org.id, month=reputation.month, reason=reason)
    return OrgSuspended(org=org.id, reason=reason) if is_bad else None
