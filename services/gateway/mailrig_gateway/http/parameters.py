"""Refuses a query parameter that was meant as a filter and is none. Ignored, it would match all mail."""

from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher

from pydantic import BaseModel
from starlette.datastructures import QueryParams

from mailrig_contracts.patterns import regex
from mailrig_core.errors import Invalid

_WORD = regex(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_CLOSE = 0.8
_LONGEST_NAME = 80
# Each stray name is compared with all of ours, and no other request runs meanwhile.
_MOST = 50
# What Mailosaur, MailSlurp, Mailpit, MailHog, MailDev, Mailtrap, Testmail and our own clients call things.
_OTHER_NAMES = {
    "mailbox": "mailboxid inbox inboxid server serverid namespace",
    "to": "sentto recipient recipients rcpt rcptto receiver address email addressed cc bcc",
    "from": "sentfrom sender mailfrom",
    "subaddress": "tag tagprefix",
    "subject": "title",
    "since": "since after start_date timestampfrom receivedafter receivedsince sentafter newerthan date",
    "until": "before until end_date timestampto receivedbefore olderthan",
    "search": "q query search searchfilter body text html content contains containing match kind",
    "id": "id emailid messageid mailid",
    "state": "status state",
    "marks": "unread unreadonly read isread tags",
    "wait": "wait timeout timeoutseconds livequery",
    "min": "count mincount",
    "limit": "itemsperpage perpage pagesize size",
    "offset": "offset skip start page nextcursor",
}
_MEANINGS = {
    name.replace("_", ""): meaning for meaning, names in _OTHER_NAMES.items() for name in names.split()
}
# A name that has one of these words, such as `subjectContains` or `filter[to]`, is about that filter.
_TELLING_WORDS = {"subject": "subject", "to": "to", "recipient": "to", "from": "from", "sender": "from"}
_CACHE_BUSTERS = frozenset({"time", "timestamp", "now", "rand", "random", "nonce", "nocache"})


class Parameters:
    def __init__(self, model: type[BaseModel], *others: str, **advice: str) -> None:
        """`advice` says, by what a stray name means, which of the model's to use or what else to do."""
        self._names = [*others, *(field.alias or name for name, field in model.model_fields.items())]
        self._advice: Mapping[str, str] = {name: name for name in self._names} | advice

    def check(self, given: QueryParams, is_strict: bool = False) -> None:
        """`is_strict` refuses any name that is not the model's."""
        if len(items := given.multi_items()) > _MOST:
            raise Invalid("query", f"may have at most {_MOST} parameters")
        for name, value in items:
            if name not in self._names:
                self._check_stray(name[:_LONGEST_NAME])
                if is_strict:
                    raise Invalid(
                        name[:_LONGEST_NAME], f"is not a parameter here; they are {', '.join(self._names)}"
                    )
            elif value != given[name]:
                raise Invalid(name, "is given more than once, with different values")

    def _check_stray(self, name: str) -> None:
        words = [word.lower() for word in _WORD.findall(name)]
        if (plain := "".join(words)) in _CACHE_BUSTERS:
            return
        told = next((_TELLING_WORDS[word] for word in words if word in _TELLING_WORDS), None)
        # A peer's name goes before a likeness: `sentTo` is `to`, however close it is to something else.
        if meaning := _closest(plain, self._names, 1) or _MEANINGS.get(plain) or told:
            advice = self._advice.get(meaning)
        elif not (advice := _closest(plain, self._names, _CLOSE)):
            return
        if advice in self._names:
            raise Invalid(name, f"is not a parameter here; use {advice}")
        raise Invalid(name, f"is not a parameter here; {advice or 'they are ' + ', '.join(self._names)}")


def _closest(plain: str, names: Iterable[str], least: float) -> str | None:
    def likeness(name: str) -> float:
        other = name.replace("_", "").lower()
        # Swapped letters, as in `form`, count for more than difflib gives them in a short word.
        is_swapped = sorted(plain) == sorted(other)
        return max(SequenceMatcher(None, plain, other).ratio(), _CLOSE * is_swapped)

    best = max(names, key=likeness)
    return best if likeness(best) >= least else None
