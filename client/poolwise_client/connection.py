"""The requests of `poolwise_client.client`, their retries and their errors."""

import random
import ssl
import time
from collections.abc import Mapping
from typing import Any

import httpx

from poolwise_client import __version__
from poolwise_client.models import Batch, Job

_PASSING = (429, 502, 503, 504)
_PASSING_FAULTS = (httpx.TimeoutException, httpx.NetworkError, httpx.RemoteProtocolError)
_FIRST_PAUSE_S = 0.5
_LONGEST_PAUSE_S = 60.0


class PoolwiseError(Exception):
    """The base of the client's errors."""


class Refused(PoolwiseError):
    """The service answered with an error. `detail` names the cause."""

    def __init__(self, response: httpx.Response) -> None:
        is_problem = response.headers.get("content-type") == "application/problem+json"
        problem = response.json() if is_problem else {}
        self.status = response.status_code
        self.detail: str = problem.get("detail") or (
            f"the answer was {self.status} {response.reason_phrase}, and not from poolwise"
        )
        #: `{pointer, detail}` for each field at fault.
        self.errors: list[dict[str, str]] = problem.get("errors") or []
        self.request_id: str | None = response.headers.get("x-request-id")
        super().__init__(self.detail)


class Unreachable(PoolwiseError):
    """No answer came. A POST may have been stored: repeat it with `idempotency_key`."""

    def __init__(self, message: str, idempotency_key: str | None) -> None:
        super().__init__(message)
        self.idempotency_key = idempotency_key


class JobFailed(PoolwiseError):
    """The work failed or was cancelled."""

    def __init__(self, job: Job) -> None:
        ended = f"failed: {job.error.message}" if job.error else "was cancelled"
        super().__init__(f"{job.id} {ended}")
        self.job = job


class StillWaiting(PoolwiseError):
    """The work is stored, and was not seen to end. Pass `job` to `Client.wait`; do not repost."""

    def __init__(self, job: Job | Batch, why: str) -> None:
        super().__init__(f"{job.id} is stored, and was still {job.status} {why}")
        self.job = job


class Connection:
    def __init__(
        self,
        url: str,
        api_key: str | None,
        timeout_s: float,
        retries: int,
        transport: httpx.BaseTransport | None,
    ) -> None:
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise PoolwiseError(f"{url!r} is not an address such as http://127.0.0.1:8000")
        headers = {"User-Agent": f"poolwise-client/{__version__}"}
        if key := (api_key or "").strip():
            if not (key.isascii() and key.isprintable()):
                raise PoolwiseError("the API key holds a character that no key has")
            headers["Authorization"] = f"Bearer {key}"
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self._timeout_s, self._retries = timeout_s, retries
        # A proxy named in the environment is not the way to this machine.
        local = address.scheme == "http" and address.host in ("127.0.0.1", "localhost", "::1")
        # Nor is a certificate met on the way, and loading the authorities is slow.
        verify = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT) if local else True
        self._http = httpx.Client(
            base_url=address,
            headers=headers,
            transport=transport,
            trust_env=not local,
            verify=verify,
        )

    def close(self) -> None:
        self._http.close()

    def send(
        self,
        method: str,
        path: str,
        query: Mapping[str, Any] | None = None,
        *,
        key: str | None = None,
        content: bytes | None = None,
        files: list[tuple[str, tuple[str, bytes]]] | None = None,
    ) -> httpx.Response:
        """Every request is safe to repeat: one that stores carries the same `key` each time."""
        params = {name: value for name, value in (query or {}).items() if value is not None}
        headers = {"Idempotency-Key": key} if key else {}
        if content is not None:
            headers["Content-Type"] = "application/json"
        timeout = httpx.Timeout(
            self._timeout_s + float(params.get("wait", 0)), connect=min(self._timeout_s, 10)
        )
        attempt = 0
        while True:
            last, asked_pause = attempt >= self._retries, ""
            try:
                response = self._http.request(
                    method,
                    path,
                    params=params,
                    headers=headers,
                    content=content,
                    files=files,
                    timeout=timeout,
                )
            except httpx.RequestError as error:
                if last or not isinstance(error, _PASSING_FAULTS):
                    cause = str(error) or type(error).__name__
                    raise Unreachable(f"no answer from {self.url}: {cause}", key) from error
            else:
                # An earlier try, whose answer was lost, may have done the deleting.
                deleted = method == "DELETE" and attempt and response.status_code == 404
                if response.is_success or deleted:
                    return response
                if last or response.status_code not in _PASSING:
                    raise Refused(response)
                asked_pause = response.headers.get("retry-after", "")
            time.sleep(_pause(attempt, asked_pause))
            attempt += 1


def _pause(attempt: int, asked: str) -> float:
    """Spread a little, so that instruments that lost the service together do not return so."""
    pause = int(asked) if asked.isdecimal() else _FIRST_PAUSE_S * 2 ** min(attempt, 10)
    return min(pause, _LONGEST_PAUSE_S) * random.uniform(1, 1.25)
