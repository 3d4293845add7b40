"""Where a request comes from: the web site that made it, and the client behind any reverse proxy."""

import ipaddress
from collections.abc import Sequence
from urllib.parse import urlsplit

from werkzeug.wrappers import Request

UNIX_SOCKET = "unix"  # stands for the peer of a Unix socket, which has no address
_DEFAULT_PORTS = {"http": 80, "https": 443}
_PROXY_HEADERS = ("forwarded", "via", "x-real-ip", "x-client-ip", "true-client-ip", "cf-connecting-ip")
_PROXY_HEADER_PREFIXES = ("x-forwarded-", "x-original-")
_IPV6_CLIENT_BITS = 64  # one machine may use any address of its subnet


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def canonical_origin(text: str) -> str | None:
    """Spell an origin as a browser does: in lower case, in ASCII and without a default port.

    Returns None if `text` is not an origin.
    """
    try:
        parts = urlsplit(text.strip())
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
    except ValueError:
        return None
    extras = parts.path.strip("/") or parts.query or parts.fragment or "@" in parts.netloc
    if parts.scheme not in _DEFAULT_PORTS or not host or extras:
        return None
    host = f"[{host}]" if ":" in host else host
    return f"{parts.scheme}://{host}" + ("" if port in (None, _DEFAULT_PORTS[parts.scheme]) else f":{port}")


def sign_of_a_proxy(request: Request) -> str | None:
    """Say in words what shows that a proxy relayed the request. Return None if nothing does."""
    for name, _ in request.headers:
        if name.lower() in _PROXY_HEADERS or name.lower().startswith(_PROXY_HEADER_PREFIXES):
            return f"the header {name}"
    # A bare proxy_pass in nginx adds no header, but uses HTTP/1.0, which no browser does.
    if request.environ.get("SERVER_PROTOCOL") == "HTTP/1.0" and request.headers.get("Connection") == "close":
        return "HTTP/1.0"
    return None


def client(request: Request, trusted_proxies: Sequence[str]) -> str:
    """Return the client's address: the nearest one on the request's way that is not a trusted proxy.

    Earlier addresses in X-Forwarded-For are ignored, because the client may have invented them.
    """
    networks = [ipaddress.ip_network(proxy, strict=False) for proxy in trusted_proxies if proxy != UNIX_SOCKET]
    hops = [hop.strip() for hop in request.headers.get("X-Forwarded-For", "").split(",")]
    nearest = _address(request.remote_addr or "")
    while hops and (any(nearest in network for network in networks) if nearest else UNIX_SOCKET in trusted_proxies):
        if not (stated := _address(_without_port(hops.pop()))):
            break
        nearest = stated
    if nearest and nearest.version == 6:
        return str(ipaddress.IPv6Network((int(nearest), _IPV6_CLIENT_BITS), strict=False))
    return str(nearest or UNIX_SOCKET)


def _without_port(hop: str) -> str:
    """Remove the port that IIS and Azure's gateway add, as in 192.0.2.1:50000 and [2001:db8::1]:50000."""
    if hop.startswith("["):
        return hop[1:].partition("]")[0]
    return hop.partition(":")[0] if hop.count(":") == 1 else hop


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        address = ipaddress.ip_address(text)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address
