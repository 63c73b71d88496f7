"""SMTP replies, with enhanced status codes (RFC 2034, RFC 3463)."""

from mailrig_contracts.patterns import regex

_HAS_STATUS = regex(r"\d{3} [245]\.\d{1,3}\.\d{1,3} ")
# RFC 2034 section 3: all but the greeting, the replies to HELO and EHLO, and 3xx carry a status.
_STATUSES = {
    "221": "2.0.0",
    "250": "2.0.0",
    "252": "2.1.5",
    "454": "4.7.0",
    "500": "5.5.2",
    "501": "5.5.4",
    "502": "5.5.1",
    "503": "5.5.1",
}


class Refused(Exception):
    """Ends a command with this reply."""

    def __init__(self, code: int, status: str, text: str) -> None:
        super().__init__(f"{code} {status} {text}")
        self.code = code


def with_status(reply: str) -> str:
    """Adds the enhanced status code that aiosmtpd's own replies lack."""
    status = _STATUSES.get(reply[:3])
    return reply if status is None or _HAS_STATUS.match(reply) else f"{reply[:4]}{status} {reply[4:]}"
