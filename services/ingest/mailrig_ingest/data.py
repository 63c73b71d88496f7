"""Collects the bytes that follow DATA, in whatever pieces they arrive."""

from mailrig_contracts.patterns import regex

_END = b"\r\n.\r\n"
_LONE_DOT_AFTER_LF = regex(rb"\n\.(?<!\r\n\.)(?!\.)")


class DataReader:
    """Only CRLF.CRLF ends the data (RFC 5321 section 4.1.1.4), so no message can be smuggled in another."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        # The DATA command's own line end counts as the first half of the terminator.
        self._data = bytearray(b"\r\n")
        self.is_keeping = True

    def give_up(self) -> None:
        """From here on it only looks for the end."""
        self.is_keeping = False

    def feed(self, chunk: bytes) -> bytes | None:
        """Returns None until the data has ended, and then what the client sent after it."""
        start = max(len(self._data) - len(_END) + 1, 0)
        self._data += chunk
        end = self._data.find(_END, start)
        if end >= 0:
            following = bytes(self._data[end + len(_END) :])
            del self._data[end + 2 :]
            return following
        # At worst every fourth byte is a stuffed dot, which does not count (RFC 1870 section 5).
        if not self.is_keeping or len(self._data) > self._limit * 4 // 3 + 2 * len(_END):
            self.give_up()
            del self._data[: -len(_END)]
        return None

    def message(self) -> bytes | None:
        """The message with its dot-stuffing removed (RFC 5321 section 4.5.2), or None if over the limit."""
        if not self.is_keeping:
            return None
        data, self._data = self._data, bytearray()
        if b"\n." in data:
            # Some clients stuff after a bare LF too, and then no lone dot follows one. Others do not.
            line_end = b"\r\n" if _LONE_DOT_AFTER_LF.search(data) else b"\n"
            data = data.replace(line_end + b".", line_end)
        return bytes(memoryview(data)[2:]) if len(data) - 2 <= self._limit else None
