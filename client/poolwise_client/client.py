"""A typed client that waits for results, retries, and never stores a thing twice.

It imports httpx and pydantic, and nothing of the service or the decoder.
"""

import json
import os
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self, TypeVar, Unpack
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
from poolwise_client.models import Decode, Design, DesignSearch, Json, Simulation

__all__ = ["Client", "JobFailed", "PoolwiseError", "Refused", "StillWaiting", "Unreachable"]

#: A path, the bytes themselves, or a name and the bytes.
File = str | os.PathLike[str] | bytes | tuple[str, bytes]
Option = str | float | bool | Sequence[str | int] | None
A = TypeVar("A", bound=models.Answer)
J = TypeVar("J", Decode, Simulation, DesignSearch)

_COLLECTIONS = {Decode: "decodes", Simulation: "simulations", DesignSearch: "design-searches"}
_HOLD_S = 25  # Shorter than the time after which proxies commonly drop a silent connection.


class Client:
    """A connection to one service. Threads may share it.

    Args:
        url: By default `POOLWISE_URL`, or else `http://127.0.0.1:8000`.
        api_key: By default `POOLWISE_API_KEY`.
        timeout_s: How long one request may go unanswered.
        retries: How often to repeat a request that got no answer, or 429, 502, 503 or 504.
        wait_s: How long to wait for background work.
        transport: For a private certificate authority, or for tests.
    """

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

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    # Designs

    def create_design(
        self, *, idempotency_key: str | None = None, **fields: Unpack[models.DesignFields]
    ) -> Design:
        return self._post(Design, "/v1/designs", fields, _key(idempotency_key))

    def get_design(self, design_id: str) -> Design:
        return self._get(Design, _path("designs", design_id))

    def list_designs(self, *, sample_id: str | None = None) -> Iterator[models.DesignSummary]:
        return self._list(models.DesignSummary, "/v1/designs", sample_id=sample_id)

    def delete_design(self, design_id: str) -> None:
        """Remove it for good, with its readouts and results."""
        self._connection.send("DELETE", _path("designs", design_id))

    def matrix_csv(self, design_id: str) -> bytes:
        return self._download(_path("designs", design_id, "matrix.csv"))

    def worklist(
        self,
        design_id: str,
        format: Literal["csv", "echo", "tecan", "opentrons"] = "csv",
        *,
        volume_ul: float | None = None,
        **options: Option,
    ) -> bytes:
        path = _path("designs", design_id, "worklist")
        return self._download(path, format=format, volume_ul=volume_ul, **options)

    def bench_sheet(self, design_id: str, **options: Option) -> bytes:
        """A page of HTML that needs no other file."""
        return self._download(_path("designs", design_id, "sheet"), **options)

    # Readouts

    def submit(
        self,
        design_id: str,
        *,
        wait: bool = True,
        idempotency_key: str | None = None,
        **fields: Unpack[models.ReadoutFields],
    ) -> Decode:
        """Post a plate as one of `y`, `ct`, `signal` and `positive_pools`, and give its decode."""
        path = _path("designs", design_id, "readouts")
        return self._start(Decode, path, fields, wait, idempotency_key)

    def submit_file(
        self,
        design_id: str,
        *files: File,
        target: str | Sequence[str] | None = None,
        ct_cutoff: float | None = None,
        threshold: float | None = None,
        wait: bool = True,
        idempotency_key: str | None = None,
        **options: Option,
    ) -> Decode:
        """Post an instrument's file, or one for each plate in turn, and give the decode."""
        if not files:
            raise TypeError("submit_file needs a file")
        query = {"target": target, "ct_cutoff": ct_cutoff, "threshold": threshold, **options}
        path = _path("designs", design_id, "readouts/file")
        decode = self._upload(Decode, path, files, query, _key(idempotency_key))
        return self.wait(decode) if wait else decode

    def get_readout(self, readout_id: str) -> models.Readout:
        return self._get(models.Readout, _path("readouts", readout_id))

    def list_readouts(self, design_id: str) -> Iterator[models.Readout]:
        return self._list(models.Readout, _path("designs", design_id, "readouts"))

    def original_file(self, readout_id: str, number: int = 1) -> bytes:
        return self._download(_path("readouts", readout_id, "file"), number=number)

    # Decodes

    def decode_again(
        self,
        readout_id: str,
        *,
        wait: bool = True,
        idempotency_key: str | None = None,
        **fields: Unpack[models.DecodeFields],
    ) -> Decode:
        """A new decode, with other settings or with samples since tested alone."""
        path = _path("readouts", readout_id, "decodes")
        return self._start(Decode, path, fields, wait, idempotency_key)

    def get_decode(self, decode_id: str) -> Decode:
        return self._get(Decode, _path("decodes", decode_id))

    def list_decodes(
        self,
        *,
        status: models.Status | None = None,
        design_id: str | None = None,
        readout_id: str | None = None,
        sample_id: str | None = None,
    ) -> Iterator[Decode]:
        ids = {"design_id": design_id, "readout_id": readout_id, "sample_id": sample_id}
        return self._list(Decode, "/v1/decodes", status=status, **ids)

    def find_results(self, sample_id: str) -> Iterator[models.SampleFinding]:
        """The sample's call in each decode, newest first."""
        return self._list(models.SampleFinding, "/v1/results", sample_id=sample_id)

    def results_csv(self, decode_id: str) -> bytes:
        return self._download(_path("decodes", decode_id, "results.csv"))

    def fhir(self, decode_id: str, *, loinc_code: str | None = None) -> Json:
        path = _path("decodes", decode_id, "fhir")
        bundle: Json = json.loads(self._download(path, loinc_code=loinc_code))
        return bundle

    def report(self, decode_id: str) -> bytes:
        """A page of HTML that needs no other file."""
        return self._download(_path("decodes", decode_id, "report"))

    def report_url(self, decode_id: str) -> str:
        return self._connection.url + _path("decodes", decode_id, "report")

    # Files that are read and not stored

    def parse_plate_file(self, file: File, **options: Option) -> models.PlateFile:
        return self._upload(models.PlateFile, "/v1/plate-files/parse", [file], options)

    def parse_sample_file(self, file: File, **options: Option) -> models.SampleFile:
        return self._upload(models.SampleFile, "/v1/sample-files/parse", [file], options)

    def parse_matrix_file(self, file: File, **options: Option) -> models.MatrixFile:
        return self._upload(models.MatrixFile, "/v1/matrix-files/parse", [file], options)

    # Planning

    def plan(self, **fields: Unpack[models.DesignFields]) -> models.Plan:
        return self._post(models.Plan, "/v1/plans", fields)

    def fit_prior(
        self, kind: str, cohorts: Sequence[Mapping[str, Any]], *, order: int | None = None
    ) -> models.PriorFit:
        body = {"kind": kind, "cohorts": cohorts, "order": order}
        return self._post(models.PriorFit, "/v1/priors/fit", body)

    def simulate(
        self,
        design_id: str,
        *,
        wait: bool = True,
        idempotency_key: str | None = None,
        **fields: Unpack[models.SimulationFields],
    ) -> Simulation:
        body = {"design_id": design_id, **fields}
        return self._start(Simulation, "/v1/simulations", body, wait, idempotency_key)

    def get_simulation(self, simulation_id: str) -> Simulation:
        return self._get(Simulation, _path("simulations", simulation_id))

    def search_design(
        self,
        *,
        wait: bool = True,
        idempotency_key: str | None = None,
        **fields: Unpack[models.SearchFields],
    ) -> DesignSearch:
        """Its `result.design` holds the arguments of `create_design`."""
        return self._start(DesignSearch, "/v1/design-searches", fields, wait, idempotency_key)

    def get_design_search(self, search_id: str) -> DesignSearch:
        return self._get(DesignSearch, _path("design-searches", search_id))

    # Background work

    def wait(self, job: J, wait_s: float | None = None) -> J:
        """The job once it has succeeded. Otherwise raises `JobFailed` or `StillWaiting`."""
        limit = self._wait_s if wait_s is None else wait_s
        deadline = time.monotonic() + limit
        path = _path(_COLLECTIONS[type(job)], job.id)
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
        if job.status != "succeeded":
            raise JobFailed(job)
        return job

    def cancel(self, job: J) -> J:
        path = _path(_COLLECTIONS[type(job)], job.id, "cancel")
        return _parse(type(job), self._connection.send("POST", path))

    def _get(self, model: type[A], path: str, **query: Option) -> A:
        return _parse(model, self._connection.send("GET", path, query))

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
        return _parse(model, self._connection.send("POST", path, key=key, content=content))

    def _start(self, model: type[J], path: str, body: object, wait: bool, key: str | None) -> J:
        job = self._post(model, path, body, _key(key))
        return self.wait(job) if wait else job

    def _upload(
        self,
        model: type[A],
        path: str,
        files: Sequence[File],
        query: Mapping[str, Option],
        key: str | None = None,
    ) -> A:
        parts = [("file", _read(file)) for file in files]
        return _parse(model, self._connection.send("POST", path, query, key=key, files=parts))


class _Page(models.Answer):
    items: list[Json]
    next_cursor: str | None


def _path(collection: str, id: str, tail: str = "") -> str:
    return f"/v1/{collection}/{quote(id, safe='')}{'/' if tail else ''}{tail}"


def _key(given: str | None) -> str:
    """A header holds ASCII alone, and a key made from a barcode or a file's name need not."""
    return quote(given, safe="!#$&'()*+,/:;=?@[]") if given else str(uuid.uuid4())


def _read(file: File) -> tuple[str, bytes]:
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


def _parse(model: type[A], response: httpx.Response) -> A:
    try:
        return model.model_validate_json(response.content)
    except ValidationError as error:
        raise PoolwiseError(
            f"the answer to {response.request.url.path} is not poolwise's; check the address"
        ) from error
