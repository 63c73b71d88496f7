"""Why a request is refused. The text is for the caller, and says what to change."""

from collections.abc import Sequence


class Refusal(Exception):
    status = 400


class Invalid(Refusal):
    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field}: {problem}")
        self.field, self.problem = field, problem


class Unauthorized(Refusal):
    status = 401


class TrialEnded(Refusal):
    status = 402


class Forbidden(Refusal):
    status = 403


class Suppressed(Forbidden):
    pass


class Denied(Forbidden):
    """A deny rule or a trap address stops the send."""

    def __init__(self, text: str, is_about_sender: bool) -> None:
        super().__init__(text)
        self.is_about_sender = is_about_sender


class NotFound(Refusal):
    """Also for what another org owns, in the same words, so that ids cannot be probed."""

    status = 404

    def __init__(self, thing: str) -> None:
        super().__init__(f"{thing} not found")
        self.thing = thing


class LimitReached(Refusal):
    status = 409


class KeyReused(Refusal):
    status = 409


class TooLarge(Refusal):
    status = 413


class OverQuota(Refusal):
    status = 429

    def __init__(self, text: str, is_trial: bool, retry_after: int | None) -> None:
        super().__init__(text)
        self.is_trial = is_trial
        self.retry_after = retry_after


class RecipientRefused(Refusal):
    """In SMTP's terms, whichever way the mail came. `detail` is an enhanced status code (RFC 3463)."""

    def __init__(self, smtp_code: int, detail: str, text: str, is_fault: bool = False) -> None:
        super().__init__(text)
        self.smtp_code, self.detail = smtp_code, detail
        self.is_fault = is_fault
        """A test asked for it."""
        self.recipient = ""
        """Set for mail over HTTP, where one reply is about all the recipients."""
        self.recipients: Sequence[str] = ()
        """Over HTTP: all who do not get the mail because of it."""


def quoted(text: str) -> str:
    """A caller's text, short enough for an error message."""
    return repr(text if len(text) <= 80 else f"{text[:77]}...")
