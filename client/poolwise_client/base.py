"""What all of the client's methods share: its connection, waiting, paging and encoding."""

import json
import os
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Self, TypeVar
from urllib.parse import quote

import httpx
from pydantic import BaseModel, ValidationError

from poolwise_client import models
from poolwise_client.connection import (
    Connection,
    JobFailed,
    PoolwiseError,
    Refused,
    StillWaiting,
    Unreachable,
)
from poolwise_client.models import Batch, Decode, DesignSearch, Json, Simulation

#: A path, the bytes themselves, or a name and the bytes.
File = str | os.PathLike[str] | bytes | tuple[str, bytes]
Option = str | float | bool | Sequence[str | int] | None
A = TypeVar("A", bound=models.Answer)
W = TypeVar("W", bound=Batch | Decode | Simulation | DesignSearch)

COLLECTIONS: dict[type, str] = {
    Batch: "batches",
    Decode: "decodes",
    Simulation: "simulations",
    DesignSearch: "design-searches",
}
_HOLD_S = 25  # Shorter than the time after which proxies commonly drop a silent connection.


class Base:
    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        timeout_s: float = 60,
        retries: int = 6,
        wait_s: float = 900,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        url = url or os.environ.get("POOLWISE_URL") or "http://127.0.0.1:8000"
        api_key = api_key or os.environ.get("POOLWISE_API_KEY")
        self._connection = Connection(url, api_key, timeout_s, retries, transport)
        self._wait_s = wait_s

    @property
    def url(self) -> str:
        return self._connection.url

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def wait(self, job: W, wait_s: float | None = None) -> W:
        """A job once it has succeeded, or a batch once it is decoded, which may leave it `held`.

        Otherwise raises `JobFailed` or `StillWaiting`.
        """
        limit = self._wait_s if wait_s is None else wait_s
        deadline = time.monotonic() + limit
        path = path_of(COLLECTIONS[type(job)], job.id)
        while not job.ended:
            asked_at = time.monotonic()
            hold = round(min(max(deadline - asked_at, 0), _HOLD_S), 3)
            try:
                job = self._get(type(job), path, wait=hold)
            except (Unreachable, Refused) as error:
                if isinstance(error, Refused) and error.status < 500:
                    raise
                raise StillWaiting(job, f"when the service was lost ({error})") from error
            if not job.ended:
                if time.monotonic() >= deadline:
                    raise StillWaiting(job, f"after {limit:g} s")
                # A service that is stopping answers at once.
                time.sleep(max(asked_at + min(hold, 0.5) - time.monotonic(), 0))
        if isinstance(job, models.Job) and job.status != "succeeded":
            raise JobFailed(job)
        return job

    def _get(self, model: type[A], path: str, **query: Option) -> A:
        return parse(model, self._connection.send("GET", path, query))

    def _download(self, path: str, **query: Option) -> bytes:
        return self._connection.send("GET", path, query).content

    def _list(self, model: type[A], path: str, **query: Option) -> Iterator[A]:
        while True:
            page = self._get(_Page, path, **query)
            yield from map(model.model_validate, page.items)
            if page.next_cursor is None:
                return
            query["cursor"] = page.next_cursor

    def _post(self, model: type[A], path: str, body: object, key: str | None = None) -> A:
        # NaN is refused here: as null it would read as "no amplification", which is negative.
        content = json.dumps(body, allow_nan=False, default=_plain).encode()
        return parse(model, self._connection.send("POST", path, key=key, content=content))

    def _start(self, model: type[W], path: str, body: object, wait: bool, key: str | None) -> W:
        job = self._post(model, path, body, key_of(key))
        return self.wait(job) if wait else job

    def _upload(
        self,
        model: type[A],
        path: str,
        files: Sequence[File],
        query: Mapping[str, Option],
        key: str | None = None,
    ) -> A:
        parts = [("file", read_file(file)) for file in files]
        return parse(model, self._connection.send("POST", path, query, key=key, files=parts))


class _Page(models.Answer):
    items: list[Json]
    next_cursor: str | None


def path_of(collection: str, id: str, tail: str = "") -> str:
    return f"/v1/{collection}/{quote(id, safe='')}{'/' if tail else ''}{tail}"


def key_of(given: str | None) -> str:
    """A header holds ASCII alone, and a key made from a barcode or a file's name need not."""
    return quote(given, safe="!#$&'()*+,/:;=?@[]") if given else str(uuid.uuid4())


def read_file(file: File) -> tuple[str, bytes]:
    """Read once, so that each try sends the same bytes."""
    if isinstance(file, tuple):
        return file
    if isinstance(file, bytes):
        return "plate", file
    return Path(file).name.encode(errors="replace").decode(), Path(file).read_bytes()


def _plain(value: object) -> object:
    """JSON for what `json` does not know: the client's own answers, and numpy's arrays."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_none=True)
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Sequence) and not isinstance(value, bytes):
        return list(value)
    raise TypeError(f"a {type(value).__name__} cannot be sent as JSON")


def parse(model: type[A], response: httpx.Response) -> A:
    try:
        return model.model_validate_json(response.content)
    except ValidationError as error:
        raise PoolwiseError(
            f"the answer to {response.request.url.path} is not poolwise's; check the address"
        ) from error
