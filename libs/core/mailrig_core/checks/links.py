"""The link check: which of an email's links and images answer. It decides what is asked, and when."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from mailrig_core.checks.outcomes import CheckedLink, LinkReport
from mailrig_core.checks.parses import REFERENCES
from mailrig_core.emails.reading import EmailReader
from mailrig_core.emails.records import Email
from mailrig_core.errors import Invalid
from mailrig_runtime.outside.network import AddressGuard
from mailrig_runtime.process.turns import Turns
from mailrig_runtime.runtime import Runtime

_ORGS_AT_ONCE = 8
_MOST_EXCLUDED = 100


class LinkChecks:
    def __init__(self, runtime: Runtime, reader: EmailReader) -> None:
        self._reader = reader
        self._settings = settings = runtime.settings
        resolver = runtime.dns if settings.dns_server else None
        self._guard = AddressGuard(resolver, settings.link_check_allow_private)
        self._turns = Turns(_ORGS_AT_ONCE * settings.link_check_concurrency, settings.link_check_concurrency)

    async def check(self, email: Email, *, follow: bool = True, exclude: Iterable[str] = ()) -> LinkReport:
        """A URL that holds a text of `exclude` is not requested, even at the end of a redirect."""
        # It imports aiohttp, which most gateways never need.
        from mailrig_core.checks.probing import Prober

        settings, excluded = self._settings, _checked(exclude)
        async with self._reader.reading(email.org, [email]) as reading:
            references = await reading.parsed(email, REFERENCES)

        async def ask(index: int) -> None:
            turn = self._turns.ask(email.org)
            try:
                await turn.wait()
                links[index] = await prober.probe(links[index])
            finally:
                self._turns.end(turn)

        late = f"The check ended after {settings.link_check_seconds:g} seconds (MAILRIG_LINK_CHECK_SECONDS)."
        most = settings.link_check_max_links
        surplus = f"Only the first {most} links are checked (MAILRIG_LINK_CHECK_MAX_LINKS)."
        links: list[CheckedLink] = []
        async with Prober(self._guard, settings, follow, (*excluded, *settings.link_check_exclude)) as prober:
            wanted: list[int] = []
            for url, kind in references.first:
                # A thousand long URLs would otherwise keep other requests from the loop.
                await asyncio.sleep(0)
                link = CheckedLink(url, kind)
                if settled := prober.without_asking(link):
                    links.append(settled)
                elif len(wanted) < most:
                    wanted.append(len(links))
                    links.append(replace(link, reason=late))
                else:
                    links.append(replace(link, reason=surplus))
            with suppress(TimeoutError):
                async with asyncio.timeout(settings.link_check_seconds), asyncio.TaskGroup() as group:
                    for index in wanted:
                        group.create_task(ask(index))
        return LinkReport(tuple(links), references.total - len(links))


def _checked(exclude: Iterable[str]) -> list[str]:
    texts = [each.lower() for each in exclude]
    if len(texts) > _MOST_EXCLUDED:
        raise Invalid("exclude", f"must have at most {_MOST_EXCLUDED} entries")
    if not all(map(str.strip, texts)):
        raise Invalid("exclude", "must not have an empty entry, which would leave out every link")
    return texts
