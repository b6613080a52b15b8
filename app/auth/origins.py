"""Where a request comes from. No name is ever looked up."""

import ipaddress
import re
from functools import lru_cache

from starlette.requests import HTTPConnection

from app.core.errors import Forbidden

_HOST = re.compile(r"(?:\[([0-9a-f:.]{2,45})\]|([a-z0-9.]{1,15}))(?::[0-9]{0,5})?")


@lru_cache(maxsize=256)
def is_loopback(host: str) -> bool:
    """
    >>> [is_loopback(host) for host in ("localhost", "127.0.0.2", "::1", "::ffff:127.0.0.1")]
    [True, True, True, True]
    >>> [is_loopback(host) for host in ("0.0.0.0", "::", "", "127.0.0.1.example.org")]
    [False, False, False, False]
    """
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.lower() in ("localhost", "localhost.")
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def why_not_local(request: HTTPConnection) -> str | None:
    """What marks the request as from anything but a program or our own pages on this machine."""
    headers, client = request.headers, request.scope.get("client")
    proxied = "forwarded" in headers or "x-real-ip" in headers
    if client is None or not is_loopback(client[0]) or proxied:
        return "comes from another machine or through a proxy"
    # A site whose name has been pointed at 127.0.0.1 counts as same-origin, and gives that name.
    host = _HOST.fullmatch(headers.get("host", "").lower())
    if host is None or not is_loopback(host[1] or host[2]):
        return "has a Host header other than localhost or a loopback address"
    if is_cross_site(request):
        return "comes from another site's page"
    return None


def is_cross_site(request: HTTPConnection) -> bool:
    """Whether a page of another origin had the browser send it. Following a link is not that."""
    headers = request.headers
    reads = request.scope["method"] in ("GET", "HEAD")
    if (site := headers.get("sec-fetch-site")) is not None:
        is_link = reads and headers.get("sec-fetch-dest") == "document"
        return site not in ("same-origin", "none") and not is_link
    # Browsers send Sec-Fetch headers only over HTTPS and to loopback.
    source = headers.get("origin", None if reads else headers.get("referer"))
    if source is None:
        return False
    _, is_url, rest = source.lower().partition("://")
    return not is_url or rest.partition("/")[0] != headers.get("host", "").lower()


def refuse_cross_site(request: HTTPConnection) -> None:
    if is_cross_site(request):
        raise Forbidden(
            "this request comes from another site's page; use this service's own pages."
            " A proxy in front of the service must pass the Host header on unchanged"
        )
