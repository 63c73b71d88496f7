from typing import Annotated

from pydantic import (
    Field,
)

from mailrig_contracts.ids import MailboxId
from mailrig_runtime.settings.kinds import (
    ApiKey,
    Domain,
    HostAndPort,
    url,
)
from mailrig_runtime.settings.section import Section


class Instance(Section):
    """The instance"""

    domain: Domain = "mailrig.test"
    """The mail domain."""
    api_key: ApiKey | None = Field(None, repr=False)
    """For `up`, a key to give the first org. Generated if unset."""
    secret_key: Annotated[str, Field(min_length=16)] | None = Field(None, repr=False)
    """Signs links and encrypts stored secrets; the same on every replica. `up` generates and keeps one."""
    public_url: Annotated[str, url("http", "https")] | None = None
    """The base of the links that the gateway hands out. The request's own if unset."""
    public_smtp: HostAndPort | None = None
    """`host:port` at which apps reach SMTP, as errors and clients tell it. If unset, the request's host."""
    catch_all: MailboxId | None = None
    """The mailbox for SMTP mail to any address that names no mailbox. `up` sets its own."""
    environment: str = "production"
    """The `environment` that `/health` reports."""
