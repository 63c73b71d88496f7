"""What a link check says of one link, and of an email."""

from collections import Counter
from dataclasses import dataclass
from http.client import responses
from typing import Literal

from mailrig_mail.checking.inventory import Kind

Outcome = Literal["ok", "broken", "unknown", "unchecked", "skipped"]
"""`unknown`: the answer does not tell. `unchecked`: a limit or the guard stood in the way. `skipped`: the
caller left it out, or it is no web link."""

_NO_HEAD = "The server does not answer HEAD here, and a GET could use the link up."
_TURNED_AWAY = "The server turns away a request with no login or browser, so the link may still work."
_INCONCLUSIVE = {
    **dict.fromkeys((405, 501), _NO_HEAD),
    # 999 is LinkedIn's answer to robots.
    **dict.fromkeys((401, 403, 407, 999), _TURNED_AWAY),
    429: "The server asks for fewer requests.",
}


@dataclass(frozen=True, slots=True)
class CheckedLink:
    url: str
    kind: Kind
    outcome: Outcome = "unchecked"
    status_code: int | None = None
    """Of the last answer, if that is what the outcome rests on."""
    reason: str | None = None
    redirects: tuple[str, ...] = ()
    """Where it led, in order. The last was not requested if there is no `status_code`."""

    @property
    def status(self) -> str | None:
        """The code's standard phrase, such as "Not Found"."""
        return None if self.status_code is None else responses.get(self.status_code, "")

    @property
    def is_web(self) -> bool:
        return self.url[:6].lower().startswith(("http:", "https:"))


@dataclass(frozen=True, slots=True)
class LinkReport:
    links: tuple[CheckedLink, ...]
    """In the email's order."""
    unlisted: int
    """Links past the first thousand, which count as unchecked."""

    @property
    def counts(self) -> Counter[Outcome]:
        counts = Counter[Outcome](each.outcome for each in self.links)
        counts["unchecked"] += self.unlisted
        return counts

    @property
    def passed(self) -> bool:
        return not self.unlisted and all(each.outcome in ("ok", "skipped") for each in self.links)


def judge(status_code: int) -> tuple[Outcome, str | None]:
    if status_code in _INCONCLUSIVE:
        return "unknown", _INCONCLUSIVE[status_code]
    return "ok" if status_code < 400 else "broken", None
