"""Bounces and complaints that come back about a send."""

from mailrig_contracts.events.emails import EmailQueued
from mailrig_contracts.events.outcomes import (
    EmailBounced,
    EmailComplained,
    EmailDeferred,
    EmailFailed,
    Outcome,
    Reply,
)
from mailrig_contracts.limits import KIB
from mailrig_core.commands import Commands
from mailrig_core.sending.outcomes import outcome_of
from mailrig_core.sending.return_paths import Token
from mailrig_runtime.process.logging import logger

_SEARCHED = 256 * KIB
_OUTCOMES: dict[str, type[Outcome]] = {
    "hard": EmailBounced,
    "refused": EmailBounced,
    "expired": EmailFailed,
    "delayed": EmailDeferred,
    "complaint": EmailComplained,
}


async def enclosed_original(commands: Commands, raw: bytes) -> str:
    """The headers of the original that a report encloses, if any."""
    # Imported on first use, since the phrases take a while to compile and few instances get reports.
    from mailrig_mail.reports.reading import enclosed_headers

    limits = commands.settings.structure_limits
    return (await commands.runtime.offload.run(len(raw), enclosed_headers, raw, limits)).decode("latin-1")


async def quotes_a_send(commands: Commands, raw: bytes) -> bool:
    """Whether it encloses a message of our domain, or shows a send's token anywhere."""
    original = await enclosed_original(commands, raw)
    if f"@{commands.settings.domain}" in original.lower():
        return True
    return any(commands.return_paths.find_in(text) for text in (original, raw[:_SEARCHED].decode("latin-1")))


async def org_of(commands: Commands, token: Token) -> str | None:
    """That of the token's send, unless it has been erased."""
    queued = await commands.runtime.log.event_at(EmailQueued, token.sequence)
    return queued.org if queued else None


async def take_report(commands: Commands, token: Token, raw: bytes) -> None:
    """It counts only for the send's own recipients, and for each only once."""
    from mailrig_mail.reports.blame import blames_account
    from mailrig_mail.reports.reading import read_report

    send = await commands.outcomes.find(token.sequence)
    if send is None or not send.queued.email_id.startswith(token.email_id_start):
        logger.info("report dropped: its send has been erased")
        return
    recipients, limits = send.queued.outside, commands.settings.structure_limits
    findings = await commands.runtime.offload.run(
        len(raw) * len(recipients), read_report, raw, recipients, limits
    )
    if not findings:
        logger.info(
            "report dropped: no bounce or complaint for its recipients", email_id=send.queued.email_id
        )
    for finding in findings:
        fields = {"hard": True} if finding.kind == "hard" else {}
        reply = Reply(text=finding.diagnostic or f"A report came back: {finding.kind}")
        kind = _OUTCOMES[finding.kind]
        # Some relays take a message, and only then say that our account may not send it.
        if kind is EmailBounced and blames_account(finding.diagnostic):
            kind, fields = EmailFailed, {}
        outcome = outcome_of(send.queued, kind, finding.recipient, reply, reported=True, **fields)
        await commands.outcomes.record(send, outcome)
