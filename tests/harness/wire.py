"""An SMTP client that sends exactly the bytes it is given."""

import socket

from tests.harness.waiting import PATIENCE


class Wire:
    def __init__(self, port):
        self.use(socket.create_connection(("127.0.0.1", port), timeout=PATIENCE))
        self.greeting = self.reply()

    def use(self, connection):
        self.socket, self._lines = connection, connection.makefile("rb")
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._lines.close()
        self.socket.close()

    def reply(self):
        """The next reply, or "" once the server has closed."""
        lines = [self._lines.readline()]
        while lines[-1][3:4] == b"-":
            lines.append(self._lines.readline())
        return b"".join(lines).decode().strip()

    def say(self, line):
        self.socket.sendall((line.encode() if isinstance(line, str) else line) + b"\r\n")
        return self.reply()

    def open_data(self, recipient, sender="app@example.com"):
        lines = ["EHLO client.test", f"MAIL FROM:<{sender}>", f"RCPT TO:<{recipient}>", "DATA"]
        assert [self.say(line)[:3] for line in lines] == ["250", "250", "250", "354"]
