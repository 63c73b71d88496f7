"""The HTML check: what an email uses that mail clients lack."""

from collections.abc import Iterable

from mailrig_core.checks.parses import SURVEY
from mailrig_core.emails.reading import EmailReader
from mailrig_core.emails.records import Email
from mailrig_core.errors import Invalid, quoted
from mailrig_mail.checking.caniemail.table import Client, table
from mailrig_mail.checking.scoring import HtmlReport, score


class HtmlChecks:
    def __init__(self, reader: EmailReader) -> None:
        self._reader = reader

    async def check(self, email: Email, clients: Iterable[str] = ()) -> HtmlReport:
        chosen = choose_clients(clients)
        async with self._reader.reading(email.org, [email]) as reading:
            return score(await reading.parsed(email, SURVEY), chosen)


def choose_clients(given: Iterable[str]) -> tuple[Client, ...]:
    """Each is `gmail`, `gmail.ios` or `*.ios`, or several with commas between. None stands for all."""
    known, chosen = table().clients, set[Client]()
    for name in filter(None, (each.strip().lower() for text in given for each in text.split(","))):
        family, _, platform = name.partition(".")
        matching = [it for it in known if family in ("*", it.family) and platform in ("", "*", it.platform)]
        if not matching:
            raise Invalid("client", f"{quoted(name)} is not known. {_choices(known)}")
        chosen.update(matching)
    return tuple(each for each in known if each in chosen) or known


def _choices(known: Iterable[Client]) -> str:
    platforms: dict[str, list[str]] = {}
    for client in known:
        platforms.setdefault(client.family, []).append(client.platform)
    listed = "; ".join(f"{family} ({', '.join(own)})" for family, own in platforms.items())
    return f"Give a family such as gmail, or one of its platforms as gmail.ios: {listed}"
