"""Why a command gets NO, with a code that a mail program understands (§7.1, RFC 5530)."""

from mailrig_core.errors import Refusal, TooLarge, Unauthorized
from mailrig_gateway.imap.grammar.searching import CHARSETS, UnknownCharset
from mailrig_gateway.imap.grammar.tokens import Malformed
from mailrig_gateway.retrieval.sasl import Cancelled
from mailrig_gateway.retrieval.wire import printable
from mailrig_runtime.errors import Unavailable

EXPECTED = (Refusal, Unavailable, Malformed, UnknownCharset)


class No(Refusal):
    def __init__(self, code: str, text: str) -> None:
        super().__init__(f"[{code}] {text}")


def status_of(error: Exception) -> bytes:
    """What follows the tag."""
    match error:
        case Malformed() | Cancelled():
            return b"BAD " + printable(error)
        case UnknownCharset():
            error = No(f"BADCHARSET ({' '.join(CHARSETS)})", "That charset is not supported")
        case Unavailable():
            error = No("UNAVAILABLE", f"Try again: {error}")
        case Unauthorized():
            error = No("AUTHENTICATIONFAILED", str(error))
        case TooLarge():
            error = No("TOOBIG", str(error))
    return b"NO " + printable(error)
