"""An IMAP client that sends exactly what it is given, and a strict reader of what comes back."""

import re
import socket

from tests.harness.waiting import PATIENCE

_LITERAL = re.compile(rb"\{(\d+)\}\r\n")
_QUOTED = re.compile(rb'"((?:[ !#-\[\]-~]|\\["\\])*)"')
# An item's name may have a section, with spaces in it.
_ATOM = re.compile(rb'(?:BODY\[[^\]]*\](?:<\d+>)?|[^\0- \x7f-\xff(){"]+)')


def read_value(data, at=0):
    """Returns it and where it ends. A string is bytes, an atom is text, and NIL is None."""
    if data[at : at + 1] == b"(":
        items, at = [], at + 1
        while data[at : at + 1] != b")":
            item, at = read_value(data, at + (bool(items) and data[at : at + 1] == b" "))
            items.append(item)
        return items, at + 1
    if literal := _LITERAL.match(data, at):
        end = literal.end() + int(literal[1])
        return data[literal.end() : end], end
    if quoted := _QUOTED.match(data, at):
        return re.sub(rb"\\(.)", rb"\1", quoted[1]), quoted.end()
    atom = _ATOM.match(data, at)
    assert atom, data[at : at + 100]
    return int(atom[0]) if atom[0].isdigit() else None if atom[0] == b"NIL" else atom[0].decode(), atom.end()


class Dialogue:
    def __init__(self, incoming, write):
        self.incoming, self.write = incoming, write
        self.greeting = self.response()

    def response(self):
        """With its literals. Empty once the server has closed."""
        whole = line = self.incoming.readline()
        while size := re.search(rb"\{(\d+)\}\r\n\Z", line):
            whole += self.incoming.read(int(size[1]))
            whole += (line := self.incoming.readline())
        return whole.removesuffix(b"\r\n")

    def until_done(self):
        """Up to the tagged response, a request to go on, or the end."""
        responses = [self.response()]
        while responses[-1].startswith(b"* "):
            responses.append(self.response())
        return responses

    def say(self, command):
        self.write(b"a %b\r\n" % (command.encode() if isinstance(command, str) else command))
        return self.until_done()

    def ok(self, command):
        """Returns the untagged responses."""
        *untagged, last = self.say(command)
        assert last.startswith(b"a OK"), (untagged, last)
        return untagged

    def refusal(self, command):
        return self.say(command)[-1].decode().removeprefix("a ")

    def fetch(self, command):
        """By number, the items of each."""
        found = {}
        for response in self.ok(command):
            if start := re.match(rb"\* (\d+) FETCH ", response):
                items, end = read_value(response, start.end())
                assert end == len(response)
                assert int(start[1]) not in found
                found[int(start[1])] = dict(zip(items[::2], items[1::2], strict=True))
        return found

    def search(self, keys):
        (found,) = (each for each in self.ok(keys) if each.startswith(b"* SEARCH"))
        return list(map(int, found.split()[2:]))

    def append(self, message, flags=""):
        return self.say(b"APPEND INBOX %b{%d+}\r\n%b" % (flags.encode(), len(message), message))


class Imap(Dialogue):
    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=PATIENCE)
        super().__init__(self.socket.makefile("rb"), self.socket.sendall)

    def use(self, connection):
        self.socket, self.incoming, self.write = connection, connection.makefile("rb"), connection.sendall

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.incoming.close()
        self.socket.close()
