"""The mail that a wait passed over, for saying why nothing matched."""

from dataclasses import dataclass, replace

from mailrig_contracts import clock
from mailrig_core.emails.filters import EmailFilter
from mailrig_core.emails.queries import EmailQueries
from mailrig_core.emails.records import Email

SHOWN = 10
# The app has usually sent its mail by the time that the test begins to wait.
_LEAD = 60 * clock.SECOND


@dataclass(frozen=True, slots=True)
class NearMisses:
    """Each list is newest first, and has one more than `SHOWN` if there are so many."""

    arrived: list[Email]
    """At the mailbox or address, whatever the other filters say."""
    elsewhere: list[Email]
    """At the org's other addresses, during the wait or just before it."""
    in_another_case: Email | None
    """It matches but for the letter case of its subject."""
    too_early: Email | None
    """It matches but for its time."""


async def near_misses(emails: EmailQueries, org: str, wanted: EmailFilter, waited: float) -> NearMisses:
    async def newest(candidates: EmailFilter) -> list[Email]:
        return (await emails.find(org, replace(candidates, limit=SHOWN + 1, in_stored_order=False))).records

    here = EmailFilter(
        wanted.mailbox, "received", to=wanted.to, addressee=wanted.addressee, subaddress=wanted.subaddress
    )
    arrived = await newest(here)
    since = clock.now() - round(waited * clock.SECOND) - _LEAD
    lately = EmailFilter(None, "received", received_after=since, after_sequence=wanted.after_sequence)
    elsewhere = await newest(replace(lately, other_than=here))

    in_another_case = too_early = None
    if wanted.subject:
        caseless = replace(wanted, subject=None, subject_in_any_case=wanted.subject, other_than=wanted)
        in_another_case = next(iter(await newest(caseless)), None)
    if wanted.received_after is not None or wanted.after_sequence is not None:
        timeless = replace(wanted, received_after=None, after_sequence=None, other_than=wanted)
        too_early = next(iter(await newest(timeless)), None)
    return NearMisses(arrived, elsewhere, in_another_case, too_early)
