"""Sends that go to a route directly, with no instance around it."""

from functools import cache
from types import SimpleNamespace

import dkim

from mailrig_contracts import ids
from mailrig_contracts.events.emails import Blob, EmailQueued, Envelope, Origin
from mailrig_contracts.limits import StructureLimits
from mailrig_core.emails.heading import heading_of
from mailrig_mail.authentication.signing import new_key, public_record
from mailrig_mail.reading.summary import summarize
from mailrig_runtime.settings import Settings
from mailrig_sender.outgoing import outgoing_copy
from mailrig_sender.relay import Relay
from mailrig_sender.transaction import Parcel
from tests.harness.mail import letter

SENDER = "a@mailrig.test"
private_key = cache(new_key)


def parcel(recipients, message=None, channel="upload", is_relayed=True):
    message = message or letter(From=SENDER)
    send = EmailQueued(
        org=ids.new_org_id(),
        mailbox=ids.new_mailbox_id(),
        email_id=ids.new_uuid(),
        heading=heading_of(summarize(message)),
        envelope=Envelope(sender=SENDER, recipients=tuple(recipients)),
        origin=Origin(channel=channel),
        blob=Blob(key="unused", size=len(message)),
    )
    key = SimpleNamespace(domain="mailrig.test", selector="s", private_pem=private_key())

    async def copy_in(form):
        terms = {"domain": "mailrig.test", "token": "token", "key": key, "limits": StructureLimits()}
        return outgoing_copy(message, send, form, **terms, is_relayed=is_relayed)

    return Parcel(SENDER, recipients, copy_in)


@cache
def _relay_at(port):
    """Each new one would load the system's certificates."""
    return Relay(f"smtp://127.0.0.1:{port}", Settings())


async def through_relay(relay, parcel, **settings):
    """On a new connection. `relay` is a URL, or a sink."""
    route = Relay(relay, Settings(**settings)) if isinstance(relay, str) else _relay_at(relay.port)
    try:
        return await route.deliver(parcel)
    finally:
        route.close()


def verifies(message):
    return dkim.verify(message, dnsfunc=lambda name, timeout: public_record(private_key()).encode())
