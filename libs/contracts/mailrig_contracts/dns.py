"""What mail code asks of the DNS, so that it can be given a resolver without knowing which."""

from typing import Protocol


class DnsError(Exception):
    """Temporary trouble: a timeout, SERVFAIL or REFUSED. Asking again later may work."""


class NoSuchDomain(Exception):
    """NXDOMAIN, or a name that cannot be in the DNS at all."""


class Resolver(Protocol):
    """An empty list means that the name exists and has no such record. Names have no trailing dot."""

    async def txt(self, name: str) -> list[bytes]:
        """Each record's strings, joined."""

    async def a(self, name: str) -> list[str]: ...

    async def aaaa(self, name: str) -> list[str]: ...

    async def ptr(self, name: str) -> list[str]:
        """`name` is the reversed one, such as `1.2.0.192.in-addr.arpa`."""

    async def mx(self, name: str) -> list[tuple[int, str]]:
        """Preference and host, most preferred first. A null MX (RFC 7505) has the host ""."""
