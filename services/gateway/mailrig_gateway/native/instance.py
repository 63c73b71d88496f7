"""`/api/instance`: what a client must know to point an app here."""

from urllib.parse import urlsplit

from fastapi import APIRouter, Request
from pydantic import Field

from mailrig_gateway.http.context import Caller, gateway_of
from mailrig_gateway.http.schemas import Body

router = APIRouter(prefix="/api", tags=["instance"])


class Smtp(Body):
    host: str
    port: int
    starttls: bool = Field(description="Whether the port offers STARTTLS. It never demands it.")
    tls_port: int | None = Field(description="The port for SMTP inside TLS.")

    @classmethod
    def for_client_of(cls, request: Request) -> "Smtp":
        settings = gateway_of(request).settings
        public = urlsplit(f"//{settings.public_smtp or ''}")
        return cls(
            host=public.hostname or request.url.hostname or "localhost",
            port=public.port or settings.smtp_port,
            starttls=bool(settings.smtp_tls_cert or settings.smtp_tls_self_signed),
            tls_port=settings.smtps_port,
        )


class Ports(Body):
    port: int | None = Field(description="Null unless it is switched on. It offers STARTTLS if SMTP does.")
    tls_port: int | None = Field(description="The port for the protocol inside TLS.")


class Instance(Body):
    domain: str
    smtp: Smtp
    imap: Ports
    pop3: Ports
    catches_anonymous_mail: bool = Field(
        description="Whether mail to any address reaches this org without a login."
    )
    open: bool = Field(description="Whether the first org's mail needs no key.")
    sequence: int = Field(description="Pass it as `storedAfter` to see only the mail that comes from now on.")


@router.get("/instance")
async def get_instance(call: Caller) -> Instance:
    """Where an app should send its mail, and where the log stands."""
    return Instance(
        domain=call.settings.domain,
        smtp=Smtp.for_client_of(call.request),
        imap=Ports(port=call.settings.imap_port, tls_port=call.settings.imaps_port),
        pop3=Ports(port=call.settings.pop3_port, tls_port=call.settings.pop3s_port),
        catches_anonymous_mail=await call.commands.catch_alls.gets_anonymous_mail(call.org),
        open=call.settings.open,
        sequence=call.queries.tail.floor,
    )
