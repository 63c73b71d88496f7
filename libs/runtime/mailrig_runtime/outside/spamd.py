"""Asks SpamAssassin's daemon about a message, in its own protocol."""

import asyncio
import re
from contextlib import closing
from dataclasses import dataclass
from urllib.parse import urlsplit

from mailrig_contracts.limits import MIB
from mailrig_contracts.patterns import regex
from mailrig_runtime.process.logging import logger

# spamd has five children by default, and takes minutes over a huge message.
_AT_ONCE = 4
_LARGEST = 2 * MIB
_SECONDS = 30
_VERDICT = regex(r"^Spam: (\w+) *; *(-?\d+(?:\.\d+)?) */ *(-?\d+(?:\.\d+)?)", re.MULTILINE)
_RULE = regex(r"^ ?(-?\d+(?:\.\d+)?) (\w+) +(.*(?:\n {10,}.*)*)", re.MULTILINE)


@dataclass(frozen=True, slots=True)
class SpamRule:
    name: str
    score: float
    description: str


@dataclass(frozen=True, slots=True)
class SpamReport:
    is_spam: bool
    score: float
    threshold: float
    text: str

    @property
    def rules(self) -> list[SpamRule]:
        # Before the ruler stands a preview of the mail, which could imitate a rule.
        table = self.text.rpartition("\n---- ---")[2]
        return [
            SpamRule(name, float(score), " ".join(words.split()))
            for score, name, words in _RULE.findall(table)
        ]


class NoSpamReport(Exception):
    """The text says why, for the caller."""


class Spamd:
    def __init__(self, url: str | None) -> None:
        self._url = urlsplit(url) if url else None
        self._turns = asyncio.Semaphore(_AT_ONCE)

    async def report(self, message: bytes) -> SpamReport:
        if self._url is None:
            raise NoSpamReport("There is no spam score, because MAILRIG_SPAMD_URL is not set")
        if len(message) > _LARGEST:
            raise NoSpamReport(f"There is no spam score for a message over {_LARGEST // MIB} MiB")
        try:
            async with self._turns, asyncio.timeout(_SECONDS):
                reader, writer = await asyncio.open_connection(self._url.hostname, self._url.port or 783)
                with closing(writer):
                    writer.write(
                        b"REPORT SPAMC/1.5\r\nContent-length: %d\r\n\r\n%b" % (len(message), message)
                    )
                    answer = (await reader.read()).decode(errors="replace")
        except (OSError, ValueError) as error:
            logger.warning("cannot reach spamd; check MAILRIG_SPAMD_URL", reason=str(error) or repr(error))
            raise NoSpamReport("There is no spam score, because SpamAssassin is not answering") from None
        head, _, text = answer.partition("\r\n\r\n")
        if not (verdict := _VERDICT.search(head)):
            raise NoSpamReport("There is no spam score, because SpamAssassin gave none")
        return SpamReport(
            verdict[1].lower() in ("true", "yes"), float(verdict[2]), float(verdict[3]), text.strip()
        )
