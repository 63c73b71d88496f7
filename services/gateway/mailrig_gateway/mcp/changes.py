"""The tools that mark, tag and erase mail."""

from pydantic import Field, StrictBool

from mailrig_core.emails.filters import EmailFilter
from mailrig_core.errors import Invalid
from mailrig_gateway.http.context import Call
from mailrig_gateway.mcp.filters import AgentFilters
from mailrig_gateway.mcp.mail import EmailId
from mailrig_gateway.mcp.results import Untrusted
from mailrig_gateway.mcp.tools import Tool
from mailrig_gateway.native import changes


class MarkMessage(changes.EmailMarks, EmailId):
    pass


class Marked(EmailId, Untrusted):
    read: bool
    tags: tuple[str, ...]


class DeleteMessages(AgentFilters):
    everything: StrictBool = Field(False, description="Needed to erase with no filter but `mailbox`.")


async def mark_message(call: Call, given: MarkMessage) -> Marked:
    """Marks an email as read or unread, or replaces all its `tags`. No other tool marks one as read."""
    email = await changes.mark(call, given.email_id, given)
    return Marked(email_id=email.email_id, read=email.read, tags=email.tags)


async def delete_message(call: Call, given: EmailId) -> changes.Deleted:
    """Erases one email for good."""
    return await changes.delete_message(call, given.email_id)


async def delete_messages(call: Call, given: DeleteMessages) -> changes.Deleted:
    """Erases for good all that list_messages finds with the same filters, on every page."""
    for name, value in given.model_dump(exclude_unset=True).items():
        if value is None:
            raise Invalid(name, "is null, which would match all mail; leave it out if that is meant")
    wanted = await given.to_filter(call)
    if wanted == EmailFilter(wanted.mailbox) and not given.everything:
        raise Invalid("everything", "must be true to erase all the mail there; otherwise give a filter")
    return await changes.delete_all(call, wanted)


TOOLS = (
    Tool(mark_message, "marks"),
    Tool(delete_message, "destroys"),
    Tool(delete_messages, "destroys"),
)
