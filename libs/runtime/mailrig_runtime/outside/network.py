"""Which addresses mailrig may dial on a user's say-so."""

import asyncio
import socket
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

from mailrig_contracts.dns import DnsError, NoSuchDomain, Resolver

_GLOBAL_UNICAST = ip_network("2000::/3")
_NAT64 = ip_network("64:ff9b::/96")
# Special ranges that some Python versions count as global, and one cloud's metadata address.
_SPECIAL = [
    ip_network(each)
    for each in ("192.0.0.0/24", "192.88.99.0/24", "168.63.129.16/32", "2001::/23", "2002::/16", "3fff::/20")
]


def literal_address(host: str) -> IPv4Address | IPv6Address | None:
    """The address that a host spells, in any form that a resolver takes: `127.1`, `0x7f000001`."""
    with suppress(ValueError):
        return ip_address(host.strip("[]").partition("%")[0])
    with suppress(OSError, ValueError):
        return IPv4Address(socket.inet_aton(host.removesuffix(".")))
    return None


def is_public(host: str) -> bool:
    address = literal_address(host)
    if isinstance(address, IPv6Address):
        if address.ipv4_mapped or address in _NAT64:
            address = IPv4Address(address.packed[-4:])
        elif address not in _GLOBAL_UNICAST:
            return False
    if address is None or any(address in network for network in _SPECIAL):
        return False
    return address.is_global and not address.is_multicast


class PrivateAddress(Exception):
    """The host is, or resolves to, an address that is not public."""


class NoAddress(OSError):
    """The name does not exist, as opposed to a lookup that failed."""


@dataclass(frozen=True, slots=True)
class AddressGuard:
    resolver: Resolver | None
    """None stands for the system's, which also knows the hosts file."""
    allows_private: bool

    async def resolve(self, host: str) -> list[str]:
        """The addresses to dial. Raises `PrivateAddress`, or `OSError` if there are none."""
        addresses = await self._look_up(host.removesuffix("."))
        if not addresses:
            raise NoAddress(None, f"{host} has no address")
        if not self.allows_private and not all(map(is_public, addresses)):
            raise PrivateAddress(host)
        return addresses

    async def _look_up(self, host: str) -> list[str]:
        if address := literal_address(host):
            return [str(address)]
        try:
            if self.resolver and host != "localhost":
                return await addresses_of(self.resolver, host)
            found = await asyncio.get_running_loop().getaddrinfo(host, None, type=socket.SOCK_STREAM)
        except (DnsError, UnicodeError) as error:
            raise OSError(None, f"{host} could not be looked up") from error
        except socket.gaierror as error:
            if error.errno not in (socket.EAI_NONAME, socket.EAI_NODATA):
                raise
            return []
        return list(dict.fromkeys(str(address[0]) for *_, address in found))


async def addresses_of(resolver: Resolver, host: str) -> list[str]:
    """IPv4 first. Trouble with one family counts only if the other has nothing."""
    answers = await asyncio.gather(resolver.a(host), resolver.aaaa(host), return_exceptions=True)
    found = [address for answer in answers if isinstance(answer, list) for address in answer]
    harmless = (NoSuchDomain, DnsError) if found else NoSuchDomain
    for answer in answers:
        if isinstance(answer, BaseException) and not isinstance(answer, harmless):
            raise answer
    return found
