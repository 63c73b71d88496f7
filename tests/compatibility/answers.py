"""What a server answers, in a form that can be compared between releases."""

import httpx

from tests.harness.api import Mailbox, ok

# A signed link has the server's port and a time in it.
_CHANGING = {"url", "downloadUrl", "lastRequest"}


def about_mailbox(api, mailbox_id):
    listed = Mailbox(api, mailbox_id).messages(include="content")
    ids = [each["emailId"] for each in listed]
    return {"listed": listed, "statuses": list(map(api.status, ids)), "raw": list(map(api.raw, ids))}


def about_org(api):
    return {name: ok(api.get(f"/api/{name}")) for name in ("mailboxes", "keys", "callbacks", "suppressions")}


def as_far_as(old, new):
    """`new` without the fields that `old` lacks, and with `old`'s values for those that always change."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {
            name: old[name] if name in _CHANGING else as_far_as(old[name], new[name])
            for name in old
            if name in new
        }
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(as_far_as, old, new))
    return new


def mcp_names(api):
    request = {"jsonrpc": "2.0", "id": 1, "method": "tools/list"}
    reply = api.post("/mcp", json=request, headers={"Accept": "application/json, text/event-stream"})
    tools = {tool["name"]: tool["inputSchema"] for tool in ok(reply)["result"]["tools"]}
    names = {f"{tool} {name}" for tool in tools for name in ("", *tools[tool].get("properties", ()))}
    return names, {tool: set(schema.get("required", ())) for tool, schema in tools.items()}


def statuses_without_a_key(server, names):
    """A route that has gone answers 404 or 405, where it used to ask for a key."""
    statuses = {}
    with httpx.Client(base_url=server.url) as client:
        for name in sorted(name for name in names if name.startswith("route ")):
            with client.stream(*name.split()[1:]) as reply:
                statuses[name] = reply.status_code
    return statuses
