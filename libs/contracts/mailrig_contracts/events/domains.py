"""The domains that mail leaves from."""

from mailrig_contracts import subjects
from mailrig_contracts.events.base import Event, Value


class DkimKeyCreated(Event):
    """A key signs the mail of this domain. A change of the secret key stores it again."""

    event = "dkim.created"

    domain: str
    selector: str
    sealed_key: str

    @property
    def key(self) -> str:
        return subjects.digest(self.domain)


class DomainRequested(Event):
    """The org wants to send from a domain, and is to publish this token there."""

    event = "domain.requested"

    domain: str
    token: str


class Findings(Value):
    """Which of a domain's records were in the DNS."""

    token: bool = False
    spf: bool = False
    dkim: bool = False
    dmarc: bool = False


class DomainChecked(Event):
    """The DNS was asked, and had changed. With its token and its DKIM key there, the domain is verified."""

    event = "domain.checked"

    domain: str
    findings: Findings


class DomainVouched(Event):
    """The operator says that the domain is the org's, so it is verified without the DNS."""

    event = "domain.vouched"

    domain: str


class DomainRemoved(Event):
    """The org may no longer send from the domain."""

    event = "domain.removed"

    domain: str
