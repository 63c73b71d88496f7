"""What went wrong with a request, in the kinds that the vendors tell apart."""

from dataclasses import dataclass
from enum import Enum, auto

from mailrig_core.errors import Invalid, RecipientRefused, Refusal, quoted
from mailrig_gateway.http.errors import Failure

# Any other temporary fault is a rate limit.
_STATUS_OF_FAULT = {421: 503, 451: 500}


class Malformed(Refusal):
    """The body cannot be read at all."""


class Missing(Invalid):
    def __init__(self, field: str, problem: str = "is required") -> None:
        super().__init__(field, problem)


class BadAddress(Invalid):
    def __init__(self, field: str, given: str) -> None:
        self.given = quoted(given.strip())
        super().__init__(field, f"{self.given} is not an email address")


class Coded(Refusal):
    """A refusal for which one vendor has a name or a number of its own."""

    def __init__(self, status: int, code: str, text: str) -> None:
        super().__init__(text)
        self.status, self.code = status, code


class NotServed(Refusal):
    status = 404

    def __init__(self, what: str) -> None:
        super().__init__(f"mailrig does not serve {quoted(what)}. It serves only the routes that send mail.")


class Kind(Enum):
    CREDENTIALS = auto()
    NOT_SERVED = auto()
    MALFORMED = auto()
    MISSING = auto()
    INVALID = auto()
    TOO_LARGE = auto()
    REJECTED = auto()
    THROTTLED = auto()
    FAILED = auto()


_KINDS = {
    **dict.fromkeys((401, 402, 403), Kind.CREDENTIALS),
    **dict.fromkeys((404, 405), Kind.NOT_SERVED),
    **dict.fromkeys((500, 503), Kind.FAILED),
    413: Kind.TOO_LARGE,
    429: Kind.THROTTLED,
}


@dataclass(frozen=True, slots=True)
class Problem:
    kind: Kind
    status: int
    """400 where a vendor may have another status for bad input."""
    text: str
    error: Exception
    headers: dict[str, str]

    @classmethod
    def of(cls, failure: Failure) -> "Problem":
        error, status, text, headers = failure.error, failure.status, failure.text, failure.headers
        if isinstance(error, RecipientRefused):
            text = f"{error.recipient}: {text}" if error.recipient else text
            if error.smtp_code >= 500:
                return cls(Kind.REJECTED, 400, text, error, headers)
            status, headers = _STATUS_OF_FAULT.get(error.smtp_code, 429), {"Retry-After": "1"}
        bad_input = {Malformed: Kind.MALFORMED, Missing: Kind.MISSING}.get(type(error), Kind.INVALID)
        return cls(_KINDS.get(status, bad_input), status, text, error, headers)

    @classmethod
    def of_item(cls, refusal: Refusal) -> "Problem":
        return cls.of(Failure.of(refusal))
