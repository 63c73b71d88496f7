"""The one folder's name (§5.1, §6.3.8)."""

from mailrig_gateway.imap.refusals import No

_INBOX = b"INBOX"


def check_folder(name: bytes) -> None:
    if name.upper() != _INBOX:
        raise No("NONEXISTENT", "There is one folder, INBOX")


def listing(command: bytes, reference: bytes, pattern: bytes) -> list[bytes]:
    """The responses to LIST or LSUB."""
    if not pattern:
        return [b'* LIST (\\Noselect) "/" ""'] if command == b"LIST" else []
    return [b'* %b (\\Noinferiors) "/" INBOX' % command] if _matches(reference + pattern) else []


def _matches(pattern: bytes) -> bool:
    """The name has no delimiter, so `%` and `*` are the same."""
    first, *others = pattern.upper().replace(b"%", b"*").split(b"*")
    if not others or not _INBOX.startswith(first):
        return first == _INBOX
    rest = _INBOX.removeprefix(first)
    for piece in filter(None, others[:-1]):
        if piece not in rest:
            return False
        rest = rest.partition(piece)[2]
    return rest.endswith(others[-1])
