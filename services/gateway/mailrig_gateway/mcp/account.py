"""The tools for the org, its keys and its callbacks. None mints a key."""

from mailrig_contracts.events.orgs import Plan
from mailrig_gateway.http.context import Call
from mailrig_gateway.http.schemas import Body, iso_or_none
from mailrig_gateway.mcp.tools import Nothing, Tool
from mailrig_gateway.native import callbacks, keys, usage


class Identity(Body):
    organization_id: str
    name: str
    plan: Plan
    entitled: bool
    trial_ends_at: str | None
    domain: str
    usage: usage.Usage


class KeyId(Body):
    key_id: str


class CallbackId(Body):
    id: str


async def whoami(call: Call, given: Nothing) -> Identity:
    """The org that this key opens: its plan, the end of its trial, its mail domain, and its quota."""
    org = await call.queries.org(call.org)
    return Identity(
        organization_id=org.id,
        name=org.name,
        plan=org.plan,
        entitled=not org.has_trial_ended,
        trial_ends_at=iso_or_none(org.trial_ends_at),
        domain=call.settings.domain,
        usage=await usage.get_usage(call),
    )


async def list_api_keys(call: Call, given: Nothing) -> keys.KeyList:
    """The org's API keys, without their secrets."""
    return await keys.list_keys(call)


async def revoke_api_key(call: Call, given: KeyId) -> keys.RevokedKey:
    """Stops an API key at once and for good. That may be the key of this connection."""
    return await keys.revoke_key(call, given.key_id)


async def register_callback(call: Call, given: callbacks.RegisterCallback) -> callbacks.RegisteredCallback:
    """Has signed webhooks posted to an https URL, by default for all events. The secret is shown once."""
    return await callbacks.register(call, given)


async def list_callbacks(call: Call, given: Nothing) -> callbacks.CallbackList:
    """The org's webhook callbacks, without their secrets."""
    return await callbacks.list_callbacks(call)


async def delete_callback(call: Call, given: CallbackId) -> callbacks.DeletedCallback:
    """Removes a webhook callback."""
    return await callbacks.delete_callback(call, given.id)


TOOLS = (
    Tool(whoami, "reads"),
    Tool(list_api_keys, "reads", needs_key=True),
    Tool(revoke_api_key, "destroys", needs_key=True),
    Tool(register_callback, "sends", needs_key=True),
    Tool(list_callbacks, "reads", needs_key=True),
    Tool(delete_callback, "destroys", needs_key=True),
)
