"""The domains that mail leaves from."""

from mailrig_contracts import subjects
from mailrig_contracts.events.base import Event


class DkimKeyCreated(Event):
    """A key signs the mail of this domain."""

    event = "dkim.created"

    domain: str
    selector: str
    sealed_key: str

    @property
    def key(self) -> str:
        return subjects.digest(self.domain)
