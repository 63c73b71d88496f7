"""A real DNS server on loopback, so that no test asks the system's resolver."""

import selectors
import socket
import socketserver
import threading

import dns.exception
import dns.message
import dns.name
import dns.rcode
import dns.rdata
import dns.rdatatype
import dns.rrset
from dns.rdtypes.ANY.TXT import TXT


class DnsServer:
    """Answers over UDP and TCP as a recursive server would. A name nobody added is NXDOMAIN."""

    def __init__(self):
        self.ttl = 0
        self.follows_aliases = True
        self.queries = []
        self._records = {}
        self._failures = {}
        self._servers = _bind()
        self.port = self._servers[0].server_address[1]
        self.address = f"127.0.0.1:{self.port}"

    def __enter__(self):
        for server in self._servers:
            server.reply = self._reply
        self._stop, stopped = socket.socketpair()
        self._thread = threading.Thread(target=self._serve, args=(stopped,), daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.close()
        self._thread.join()
        for server in self._servers:
            server.server_close()

    def add(self, name, type, *values):
        """A TXT value is text or bytes of any length, or a list of its strings; others as in a zone file."""
        records = [_record(type.upper(), value) for value in values]
        self._records.setdefault(_name(name), {}).setdefault(type.upper(), []).extend(records)

    def remove(self, name):
        """Forgets the name's records, and that it fails."""
        self._records.pop(_name(name), None)
        self._failures.pop(_name(name), None)

    def fail(self, name, how="timeout"):
        assert how in ("timeout", "servfail", "refused")
        self._failures[_name(name)] = how

    def _serve(self, stopped):
        """`serve_forever` polls, which would make every test wait for it to stop."""
        with stopped, selectors.DefaultSelector() as selector:
            for each in (stopped, *self._servers):
                selector.register(each, selectors.EVENT_READ)
            while stopped not in (ready := [key.fileobj for key, _ in selector.select()]):
                for server in ready:
                    server.handle_request()

    def _reply(self, wire, over_udp):
        try:
            query = dns.message.from_wire(wire)
        except dns.exception.DNSException:
            return None
        name, type = query.question[0].name, dns.rdatatype.to_text(query.question[0].rdtype)
        self.queries.append((name.to_text(omit_final_dot=True).lower(), type))
        response = dns.message.make_response(query, recursion_available=True)
        outcome = self._answer(response, name, type)
        if outcome == "timeout":
            return None
        response.set_rcode(dns.rcode.from_text(outcome))
        size = max(512, query.payload) if over_udp else 65535
        return response.to_wire(max_size=size, prefer_truncation=True, want_shuffle=False)

    def _answer(self, response, name, type):
        seen = set()
        while name not in seen:
            seen.add(name)
            if failure := self._failures.get(name):
                return failure
            records = self._records.get(name)
            found = records and (records.get(type) or records.get("CNAME"))
            if not found:
                soa = f"ns.test. admin.test. 1 1 1 1 {self.ttl}"
                response.authority.append(dns.rrset.from_text(".", self.ttl, "IN", "SOA", soa))
                return "nxdomain" if records is None else "noerror"
            response.answer.append(dns.rrset.from_rdata_list(name, self.ttl, found))
            if records.get(type) or not self.follows_aliases:
                return "noerror"
            name = found[0].target
        response.answer.clear()
        return "servfail"


class _Datagram(socketserver.BaseRequestHandler):
    def handle(self):
        wire, udp = self.request
        if reply := self.server.reply(wire, over_udp=True):
            udp.sendto(reply, self.client_address)


class _Stream(socketserver.StreamRequestHandler):
    def handle(self):
        while length := self.rfile.read(2):
            if reply := self.server.reply(self.rfile.read(int.from_bytes(length)), over_udp=False):
                self.wfile.write(len(reply).to_bytes(2) + reply)


def _bind():
    """A port that is free for TCP may be taken for UDP."""
    while True:
        tcp = socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Stream)
        tcp.daemon_threads = True
        try:
            return tcp, socketserver.UDPServer(tcp.server_address, _Datagram)
        except OSError:
            tcp.server_close()


def _name(name):
    return dns.name.from_text(name)


def _record(type, value):
    if type != "TXT":
        return dns.rdata.from_text("IN", type, value, origin=dns.name.root, relativize=False)
    if not isinstance(value, list):
        data = value.encode() if isinstance(value, str) else value
        value = [data[at : at + 255] for at in range(0, len(data), 255)]
    return TXT("IN", "TXT", value or [b""])
