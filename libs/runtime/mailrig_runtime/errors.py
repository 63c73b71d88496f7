"""Failures of what mailrig runs on, as opposed to faults in a request."""


class Unavailable(Exception):
    """A server did not answer in time, so the caller should try again: 451 over SMTP, 503 over HTTP.

    The text is public and names no host. The private cause is chained to it.
    """


class SetupError(Exception):
    """mailrig cannot start. The text is one sentence that tells the operator what to do."""
