"""One signed POST, as Standard Webhooks has it."""

import asyncio
import re
import socket
import ssl
from dataclasses import dataclass
from functools import cache

import httpx
from standardwebhooks import Webhook as Signer

from app import __version__
from app.core import db
from app.webhooks.allowlist import Refused, admit
from app.webhooks.settings import WebhookSettings

MAX_RETRY_AFTER_S = 3600

_CAUSES = {
    ssl.SSLCertVerificationError: "the endpoint's certificate is not trusted, or not for that host",
    ssl.SSLError: "no TLS connection could be agreed",
    socket.gaierror: "the host name was not found",
    httpx.ConnectError: "the connection was refused, or the host is out of reach",
    httpx.TransportError: "the connection ended without a valid HTTP answer",
}


@dataclass(frozen=True)
class Reply:
    status_code: int | None = None
    #: None where the event was delivered.
    error: str | None = None
    retry_after_s: int = 0


def send(url: str, secret: str, message_id: str, body: str) -> Reply:
    """Never raises: whatever goes wrong is a failed attempt, to be logged and made again."""
    settings = WebhookSettings.get()
    try:
        target = admit(url, settings.webhook_allow)
        now = db.now()
        headers = {
            "content-type": "application/json",
            "user-agent": f"poolwise/{__version__}",
            "webhook-id": message_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": Signer(secret).sign(message_id, now, body),
        }
        return _judge(asyncio.run(_post(target, headers, body, settings.webhook_timeout_s)))
    except Refused as refusal:
        return Reply(error=f"not sent: the URL {refusal}")
    except TimeoutError:
        return Reply(error=f"no answer within {settings.webhook_timeout_s:g} s")
    except Exception as error:
        return Reply(error=_explain(error))


@cache
def _tls() -> ssl.SSLContext:
    """The system's certificates, among which a lab puts its own authority."""
    return ssl.create_default_context()


async def _post(
    url: httpx.URL, headers: dict[str, str], body: str, timeout_s: float
) -> httpx.Response:
    # The bare transport follows no redirect and uses no proxy. httpx's own timeouts are for each
    # read, so would not end an answer that drips.
    request = httpx.Request("POST", url, headers=headers, content=body)
    async with asyncio.timeout(timeout_s), httpx.AsyncHTTPTransport(verify=_tls()) as transport:
        response = await transport.handle_async_request(request)
        await response.aclose()
        return response


def _judge(response: httpx.Response) -> Reply:
    status = response.status_code
    if response.is_success:
        return Reply(status)
    note = "; redirects are not followed" if response.is_redirect else ""
    asked = response.headers.get("retry-after", "")
    wait = min(int(asked), MAX_RETRY_AFTER_S) if re.fullmatch(r"[0-9]{1,9}", asked) else 0
    return Reply(status, f"the endpoint answered {status}{note}", wait)


def _explain(error: Exception) -> str:
    """In our own words, since an error's text may quote the URL or what the endpoint sent."""
    chain: list[BaseException] = [error]
    while (cause := chain[-1].__cause__ or chain[-1].__context__) and cause not in chain:
        chain.append(cause)
    for kind, explanation in _CAUSES.items():
        if any(isinstance(link, kind) for link in chain):
            return explanation
    return f"it could not be sent ({type(error).__name__})"
