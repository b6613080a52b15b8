"""Where the operator lets webhooks go. URLs are judged as text: no name is looked up.

They are parsed by the library that sends to them, so the host checked is the host reached.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import httpx

_DEFAULT_PORTS = {"http": 80, "https": 443}
_HOST = re.compile(rb"[a-z0-9_]([a-z0-9_.-]*[a-z0-9_])?|[0-9a-f:.]*:[0-9a-f:.]*")


class Refused(ValueError):
    """The message says why, and reads on from "the URL"."""


def _parse(text: str) -> httpx.URL:
    if re.search(r"[\s\\]", text):
        raise Refused("holds a space or a backslash")
    try:
        url = httpx.URL(text)
    except (httpx.InvalidURL, ValueError):
        raise Refused("cannot be read as a URL") from None
    if url.scheme not in _DEFAULT_PORTS:
        raise Refused("should start with http:// or https://")
    if not _HOST.fullmatch(url.raw_host.lower()):
        raise Refused("has no valid host name or address")
    if url.port is not None and not 0 < url.port < 2**16:
        raise Refused("has a port outside 1 to 65535")
    if url.userinfo:
        raise Refused("holds a user name or password; the signature identifies the sender")
    if "#" in text:
        raise Refused("holds a #, after which nothing would be sent")
    # A receiver may decode these and so leave the allowed path.
    if re.search(r"(^|/)\.\.($|[/;])|[\\%]", url.path):
        raise Refused("has an encoded .., backslash or % in its path")
    return url


def _port(url: httpx.URL) -> int:
    return url.port or _DEFAULT_PORTS[url.scheme]


@dataclass(frozen=True)
class Rule:
    """An entry of the allow-list. A part that is None may be anything."""

    host: bytes
    scheme: str | None = None
    port: int | None = None
    path: bytes = b""

    @classmethod
    def parse(cls, entry: str) -> "Rule":
        """`HOST`, `HOST:PORT`, or a URL under whose path all is allowed."""
        if "://" not in entry:
            url = _parse(f"http://{entry}")
            if re.search(r"[\d\]]/\d{1,3}$", entry):
                raise Refused("is a range of addresses; list each host or address instead")
            if re.search(r"[/?]", entry):
                raise Refused("has a path, so should start with http:// or https://")
            return cls(url.raw_host, port=_port(url) if re.search(r":\d+$", entry) else None)
        url = _parse(entry)
        if re.search(r"[?*]", entry):
            raise Refused("should hold no query and no *")
        return cls(url.raw_host, url.scheme, _port(url), url.raw_path.rstrip(b"/"))

    def admits(self, url: httpx.URL) -> bool:
        path = url.raw_path.partition(b"?")[0]
        return (
            url.raw_host.lower() == self.host.lower()
            and self.scheme in (None, url.scheme)
            and self.port in (None, _port(url))
            and (path + b"/").startswith(self.path + b"/")
        )


def admit(text: str, rules: Sequence[Rule]) -> httpx.URL:
    """The URL to send to, or `Refused`."""
    url = _parse(text)
    if not any(rule.admits(url) for rule in rules):
        state = "" if rules else ", which is empty"
        raise Refused(
            f"is outside the allow-list{state}; the operator sets it in POOLWISE_WEBHOOK_ALLOW,"
            " for the API and for every worker"
        )
    return url
