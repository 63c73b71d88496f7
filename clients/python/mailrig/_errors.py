"""What the client raises."""


class MailrigError(Exception):
    """The base of every error here."""


class ConfigurationError(MailrigError):
    """The URL or the key is missing or malformed, or a mailbox is wrongly named."""


class UnreachableError(MailrigError):
    """No answer came, or there is no instance to ask."""


class ApiError(MailrigError):
    """The server refused a request."""

    def __init__(self, status: int, reason: str, retry_after: float | None = None) -> None:
        super().__init__(status, reason, retry_after)
        self.status = status
        self.reason = reason
        self.retry_after = retry_after

    def __str__(self) -> str:
        return f"{self.reason} (HTTP {self.status})"


class WaitTimeoutError(MailrigError, TimeoutError, AssertionError):
    """What was awaited did not happen. Test runners count it as a failure, not as a broken test."""


class UnexpectedMailError(MailrigError, AssertionError):
    """Mail came where none should."""


class LinkNotFoundError(MailrigError, LookupError, AssertionError):
    """A message has no such link."""


class CodeNotFoundError(MailrigError, LookupError, AssertionError):
    """A message has no code."""


class WebhookVerificationError(MailrigError, ValueError):
    """A webhook is not signed with this secret, or is too old."""


# So that a traceback shows the name to import and catch.
for _error in (MailrigError, *MailrigError.__subclasses__()):
    _error.__module__ = "mailrig"
