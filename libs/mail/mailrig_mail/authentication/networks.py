"""Where a client's address lies."""

from collections.abc import Collection
from functools import lru_cache
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network

# Not `is_private`, which takes in the documentation ranges and differs between Python versions.
_PRIVATE = (
    *("10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10", "fc00::/7"),
    *("127.0.0.0/8", "::1/128", "169.254.0.0/16", "fe80::/10"),
)


@lru_cache(maxsize=1024)
def is_private(ip: str) -> bool:
    """What is no IP address, such as the peer of a Unix socket, is on this machine too."""
    return parse_ip(ip) is None or is_within(ip, _PRIVATE)


def is_within(ip: str, networks: Collection[str]) -> bool:
    """Each of `networks` is an address or a CIDR range. One that is neither holds nothing."""
    address = parse_ip(ip)
    return address is not None and any(address in network for network in map(_network, networks) if network)


def parse_ip(ip: str) -> IPv4Address | IPv6Address | None:
    try:
        address = ip_address(ip.partition("%")[0])
    except ValueError:
        return None
    return (address.ipv4_mapped or address) if isinstance(address, IPv6Address) else address


@lru_cache(maxsize=1024)
def _network(text: str) -> IPv4Network | IPv6Network | None:
    try:
        return ip_network(text.strip(), strict=False)
    except ValueError:
        return None
