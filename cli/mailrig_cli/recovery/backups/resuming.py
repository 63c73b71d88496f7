"""Brings a backup's reactions and jobs up to its log, so that no work is lost and none is done twice."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from mailrig_cli.recovery.backups.layout import Point
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.callbacks import WebhookAttempted
from mailrig_contracts.events.emails import EmailQueued, EmailReceived
from mailrig_contracts.jobs import DeliverEmail, DeliverWebhook, DiscardBlobs, Job
from mailrig_core.commands import Commands
from mailrig_core.sending.outcomes import Send
from mailrig_runtime.jetstream import log, positions
from mailrig_runtime.jetstream.jobs import Waiting
from mailrig_runtime.process.tasks import each_of
from mailrig_sender.dispatch import RECIPIENTS_AT_ONCE
from mailrig_webhooks import service as webhooks

_SENDER, _WEBHOOKS = "sender", "webhooks"
_KINDS = {kind.job: kind for kind in Job.__subclasses__()}
_Timed = tuple[Job, int | None]


async def resume(commands: Commands, point: Point) -> None:
    """Quota and cleanup go on from their saved positions, since it does no harm to repeat their steps."""
    runtime = commands.runtime
    reached = {name: position.done_through for name, position in point.positions.items()}
    dispatched = await _dispatched_after(commands, reached[_SENDER]) if _SENDER in reached else {}
    if _WEBHOOKS in reached:
        await _fan_out_after(commands, reached[_WEBHOOKS])
        reached[_WEBHOOKS] = await runtime.log.end()
    # A job that was read twice as it moved on, or that has just been made again, counts once.
    found = {job.subject: (job, at) for job, at in map(_decode, [*await runtime.jobs.waiting(), *point.jobs])}
    await runtime.jobs.clear()

    jobs = [(job, at) for job, at in found.values() if await _is_still_wanted(commands, point, job)]
    sends: defaultdict[int, set[str]] = defaultdict(set, dispatched)
    for job, _ in jobs:
        if isinstance(job, DeliverEmail) and job.sequence <= reached.get(_SENDER, 0):
            sends[job.sequence].update(job.recipients)
    # No blob is left to discard: only those that an event names were kept.
    due = [(job, at) for job, at in jobs if not isinstance(job, DeliverEmail | DeliverWebhook | DiscardBlobs)]
    due += await _webhooks_due(commands, point, jobs)
    for sequence, recipients in sends.items():
        if send := await commands.outcomes.find(sequence):
            due += _next_attempts(send, recipients)
    await each_of(due, lambda timed: runtime.jobs.put_anew(*timed))

    for name, position in point.positions.items():
        caught_up = position.model_copy(update={"done_through": reached[name]})
        await positions.restore(runtime.bus, log.STREAM, caught_up, dispatched if name == _SENDER else ())


def _decode(waiting: Waiting) -> _Timed:
    return _KINDS[waiting.kind].model_validate_json(waiting.data), waiting.at


async def _is_still_wanted(commands: Commands, point: Point, job: Job) -> bool:
    """Whether the mailbox, the callback and the event that it is about are still there."""
    if job.mailbox and job.mailbox not in point.open_mailboxes:
        return False
    if isinstance(job, DeliverWebhook) and job.callback_id not in await commands.callbacks.of_org(job.org):
        return False
    sequence = getattr(job, "sequence", 0)
    return not sequence or await commands.runtime.log.at(sequence) is not None


async def _dispatched_after(commands: Commands, after: int) -> dict[int, set[str]]:
    """The outside recipients of each later send that owes no mailbox a copy. The sender does the rest."""
    events = commands.runtime.log.events
    # The copy that has the send's own id is its own outcome.
    moved = {
        copy.moved_send.sequence: copy.envelope.recipients
        async for _, copy in events(EmailReceived, f"{EmailReceived.event}.>", after)
        if copy.moved_send
    }
    dispatched = {}
    async for sequence, queued in events(EmailQueued, f"{EmailQueued.event}.>", after):
        send = await commands.outcomes.of(queued, sequence)
        if {*send.outcomes, *moved.get(sequence, ()), *queued.outside}.issuperset(queued.envelope.recipients):
            dispatched[sequence] = set(queued.outside)
    return dispatched


def _next_attempts(send: Send, recipients: Collection[str]) -> Iterator[_Timed]:
    """One job for each domain, which suits a relay as well as direct delivery."""
    queued, groups = send.queued, defaultdict[tuple[str, int, int | None], list[str]](list)
    for recipient in queued.outside:
        if recipient in recipients and send.is_pending(recipient):
            last = send.last_deferral(recipient)
            attempt, at = (last.attempt + 1, last.next_attempt_at) if last else (1, None)
            groups[recipient.rpartition("@")[2].lower(), attempt, at].append(recipient)
    transactions = [
        (tuple(group[start : start + RECIPIENTS_AT_ONCE]), attempt, at)
        for (_, attempt, at), group in groups.items()
        for start in range(0, len(group), RECIPIENTS_AT_ONCE)
    ]
    for number, (some, attempt, at) in enumerate(transactions):
        job = DeliverEmail(
            key=f"{queued.email_id}-{number}",
            org=queued.org,
            mailbox=queued.mailbox,
            sequence=send.sequence,
            recipients=some,
            attempt=attempt,
        )
        yield job, at


async def _fan_out_after(commands: Commands, after: int) -> None:
    fanning_out = webhooks.reaction(commands)
    for matching in fanning_out.subjects:
        async for sequence, event in commands.runtime.log.events(Event, matching, after):
            await fanning_out.handle(event, sequence)


async def _webhooks_due(commands: Commands, point: Point, jobs: list[_Timed]) -> list[_Timed]:
    waiting = [(job, at) for job, at in jobs if isinstance(job, DeliverWebhook)]
    if not waiting:
        return []
    # For each webhook, when each of its attempts said that the next one would be.
    attempts: dict[str, list[int | None]] = {job.webhook.id: [] for job, _ in waiting}
    retried_by_hand = set[str]()
    logged = commands.runtime.log.events(WebhookAttempted, f"{WebhookAttempted.event}.>")
    async for sequence, attempted in logged:
        if attempted.manual and sequence > point.began:
            retried_by_hand.add(attempted.webhook.id)
        elif not attempted.manual and attempted.webhook.id in attempts:
            attempts[attempted.webhook.id].append(attempted.next_attempt_at)
    due: list[_Timed] = []
    for job, at in waiting:
        made = attempts[job.webhook.id]
        if job.manual:
            due += [] if job.webhook.id in retried_by_hand else [(job, at)]
        elif len(made) < job.attempt:
            due.append((job, at))
        elif made[-1]:
            due.append((job.model_copy(update={"attempt": len(made) + 1}), made[-1]))
    return due
