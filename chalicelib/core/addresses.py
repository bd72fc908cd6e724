"""Which network addresses a URL from outside may lead to, and how and when to reach them."""

import email.utils
import ipaddress
import math
import socket
import urllib.request

import urllib3

from chalicelib.core import clock

# IPv6 ranges that carry an IPv4 address, which may be a private one.
_TUNNELS = [ipaddress.ip_network(n) for n in ("64:ff9b::/96", "2002::/16", "2001::/32", "::/96")]


def is_public(address: str) -> bool:
    ip = ipaddress.ip_address(address.partition("%")[0])
    if isinstance(ip, ipaddress.IPv6Address):
        if ip.is_site_local or any(ip in network for network in _TUNNELS):
            return False
        ip = ip.ipv4_mapped or ip
    return ip.is_global and not ip.is_multicast


def resolve(host: str, port: int | None) -> list[str]:
    """Connect to one of these and not to the name, so that DNS cannot answer differently."""
    found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    # IPv4 first: Lambda has no route to IPv6 addresses.
    return [str(entry[4][0]) for entry in sorted(found, key=lambda e: e[0] != socket.AF_INET)]


def proxy_for(url: str) -> str | None:
    parts = urllib3.util.parse_url(url)
    host = parts.host or ""
    if host in ("127.0.0.1", "localhost", "[::1]") or urllib.request.proxy_bypass(host):
        return None
    return urllib.request.getproxies().get(parts.scheme or "")


def seconds_asked(text: str) -> float:
    """What `Retry-After` asks for, in seconds or as a date."""
    try:
        seconds = float(text)
    except ValueError:
        moment = email.utils.parsedate_tz(text)
        seconds = email.utils.mktime_tz(moment) - clock.now() / clock.SECOND if moment else 0
    return max(0, seconds) if math.isfinite(seconds) else 0
