"""Identifiers. Each is safe as a token of a bus subject and as a segment of an object key."""

import hashlib
import re
import secrets
import string
import uuid
from typing import Annotated

from pydantic import StringConstraints

from mailrig_contracts.patterns import regex

_LOWER = string.ascii_lowercase + string.digits
_MAILBOX = "[a-z0-9]{16}"
_UUID = "[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
_MAILBOX_IN_ANY_CASE = regex(_MAILBOX, re.IGNORECASE | re.ASCII)
# Stored ids derive from this, so it can never change.
_NAMESPACE = uuid.UUID("6f1c1d0e-52a7-4c8b-9d43-7a6d61696c72")

# Owns what belongs to the instance itself. No key opens it.
INSTANCE = "org_0000000000000000"
KEY_PREFIX = "mrig_"

OrgId = Annotated[str, StringConstraints(pattern="^org_[a-z0-9]{16}$")]
MailboxId = Annotated[str, StringConstraints(pattern=f"^{_MAILBOX}$")]
Uuid = Annotated[str, StringConstraints(pattern=f"^{_UUID}$")]


def random_token(length: int, alphabet: str = _LOWER) -> str:
    return "".join(secrets.choice(alphabet) for _ in range(length))


def new_org_id() -> str:
    return f"org_{random_token(16)}"


def new_mailbox_id() -> str:
    return random_token(16)


def new_key_id() -> str:
    return f"key_{random_token(16)}"


def new_callback_id(prefix: str = "cb") -> str:
    return f"{prefix}_{random_token(16)}"


def new_number() -> int:
    """An id for the dialect that wants a 32-bit integer."""
    return 10**8 + secrets.randbelow(9 * 10**8)


def prefixed_email_id(email_id: str) -> str:
    return f"msg_{email_id.replace('-', '')}"


def short_email_id(email_id: str) -> str:
    return email_id.replace("-", "")[:18]


def new_callback_secret() -> str:
    return f"whsec_{random_token(40, string.ascii_letters + string.digits)}"


def new_api_key() -> str:
    return f"{KEY_PREFIX}{random_token(40, string.ascii_letters + string.digits)}"


def new_uuid() -> str:
    return str(uuid.uuid4())


def derived_uuid(*parts: str) -> str:
    """The same id for the same parts, so that a repeated reaction repeats its result."""
    return str(uuid.uuid5(_NAMESPACE, "\n".join(parts)))


def as_mailbox_id(text: str) -> str | None:
    """The mailbox id that `text` spells, in any letter case."""
    return text.lower() if _MAILBOX_IN_ANY_CASE.fullmatch(text) else None


def as_uuid(text: str) -> str | None:
    return text.lower() if re.fullmatch(_UUID, text.lower()) else None


def key_digest(api_key: str) -> str:
    """What is stored of a key. Keys are random, not chosen, so a slow hash would add nothing."""
    return hashlib.sha256(api_key.encode(errors="replace")).hexdigest()
