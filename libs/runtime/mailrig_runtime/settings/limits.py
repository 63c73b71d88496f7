from functools import cached_property

from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from mailrig_contracts.limits import MIB, StructureLimits
from mailrig_runtime.settings.section import Section


class Limits(Section):
    """Limits"""

    max_message_bytes: PositiveInt = 25 * MIB
    """A message over SMTP, an uploaded file, or the decoded parts of a JSON send."""
    max_inline_attachment_bytes: PositiveInt = MIB
    """A base64 attachment in a JSON send, decoded, must be smaller than this."""
    max_header_bytes: PositiveInt = StructureLimits().max_header_bytes
    """A message's header block."""
    max_mime_parts: PositiveInt = StructureLimits().max_mime_parts
    """MIME parts in a message."""
    max_mime_depth: PositiveInt = StructureLimits().max_mime_depth
    """Nesting of MIME parts."""
    max_html_depth: PositiveInt = StructureLimits().max_html_depth
    """Nesting of HTML elements."""
    max_recipients: PositiveInt = 1000
    """Recipients of a message."""
    max_wait_seconds: PositiveInt = 300
    """The longest `wait`."""
    max_keys: PositiveInt = 100
    """Working API keys of an org."""
    max_callbacks: PositiveInt = 20
    """Webhooks of an org."""
    max_domains: PositiveInt = 100
    """Sending domains of an org."""
    max_deny_rules: PositiveInt = 1000
    """Deny rules of a sending account."""
    max_buffered_bytes: PositiveInt = 256 * MIB
    """Incoming mail and request bodies that one replica holds at once. More gets 451 or 503."""
    max_read_bytes: PositiveInt = 256 * MIB
    """Memory for the emails that one gateway replica is reading and sending out. Further readers wait."""
    max_read_wait_seconds: PositiveFloat = 60
    """How long a reader waits for that memory before it gets 503."""
    read_cache_bytes: NonNegativeInt = 128 * MIB
    """Parsed emails that one gateway replica keeps for the next reader, each for at most 30 seconds."""
    max_http_requests: PositiveInt = 5000
    """Requests that one gateway replica has open, waiting ones too. More get 503."""
    max_smtp_connections: PositiveInt = 1000
    """Open SMTP connections of one ingest replica."""
    smtp_idle_seconds: PositiveFloat = 300
    """Seconds of silence after which an SMTP connection is closed."""
    max_imap_connections: PositiveInt = 500
    """Open IMAP connections of one gateway replica."""
    imap_idle_seconds: PositiveFloat = 1800
    """Seconds without a command after which an IMAP connection is closed, also during IDLE."""
    max_pop3_connections: PositiveInt = 100
    """Open POP3 connections of one gateway replica."""
    pop3_idle_seconds: PositiveFloat = 600
    """Seconds without a command after which a POP3 connection is closed."""

    @cached_property
    def structure_limits(self) -> StructureLimits:
        return StructureLimits(
            self.max_header_bytes, self.max_mime_parts, self.max_mime_depth, self.max_html_depth
        )
