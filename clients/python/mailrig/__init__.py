"""The client of mailrig: mailboxes for tests and agents.

with mailrig.Client() as client:
    mailbox = client.create_mailbox()
    sign_up(mailbox.address("signup"))
    code = mailbox.wait(subject="Verify").code
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mailrig._public import *  # noqa: F403
else:
    # Every pytest run imports this package for its plugin, so nothing is loaded until it is used.
    def __getattr__(name: str) -> object:
        if name == "__all__" or not name.startswith("_"):
            public = import_module("mailrig._public")
            if name == "__all__" or name in public.__all__:
                return getattr(public, name)
        raise AttributeError(f"module 'mailrig' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(import_module("mailrig._public").__all__)
