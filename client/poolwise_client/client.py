"""A typed client that waits for results, retries, and never stores a thing twice.

It imports httpx and pydantic, and nothing of the service or the decoder.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, TypeVar, Unpack

from poolwise_client import models
from poolwise_client.base import COLLECTIONS, File, Option, key_of, parse, path_of
from poolwise_client.batches import Batches
from poolwise_client.connection import JobFailed, PoolwiseError, Refused, StillWaiting, Unreachable
from poolwise_client.models import Decode, Design, DesignSearch, Json, Simulation

__all__ = ["Client", "JobFailed", "PoolwiseError", "Refused", "StillWaiting", "Unreachable"]

J = TypeVar("J", Decode, Simulation, DesignSearch)


class Client(Batches):
    """A connection to one service. Threads may share it.

    Args:
        url: By default `POOLWISE_URL`, or else `http://127.0.0.1:8000`.
        api_key: By default `POOLWISE_API_KEY`.
        timeout_s: How long one request may go unanswered.
        retries: How often to repeat a request that got no answer, or 429, 502, 503 or 504.
        wait_s: How long to wait for background work.
        transport: For a private certificate authority, or for tests.
    """

    # Designs

    def create_design(
        self, *, idempotency_key: str | None = None, **fields: Unpack[models.DesignFields]
    ) -> Design:
        return self._post(Design, "/v1/designs", fields, key_of(idempotency_key))

    def get_design(self, design_id: str) -> Design:
        return self._get(Design, path_of("designs", design_id))

    def list_designs(self, *, sample_id: str | None = None) -> Iterator[models.DesignSummary]:
        return self._list(models.DesignSummary, "/v1/designs", sample_id=sample_id)

    def delete_design(self, design_id: str) -> None:
        """Remove it for good, with its readouts and results."""
        self._connection.send("DELETE", path_of("designs", design_id))

    def matrix_csv(self, design_id: str) -> bytes:
        return self._download(path_of("designs", design_id, "matrix.csv"))

    def worklist(
        self,
        design_id: str,
        format: Literal["csv", "echo", "tecan", "opentrons"] = "csv",
        *,
        volume_ul: float | None = None,
        **options: Option,
    ) -> bytes:
        path = path_of("designs", design_id, "worklist")
        return self._download(path, format=format, volume_ul=volume_ul, **options)

    def bench_sheet(self, design_id: str, **options: Option) -> bytes:
        """A page of HTML that needs no other file."""
        return self._download(path_of("designs", design_id, "sheet"), **options)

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
        path = path_of("designs", design_id, "readouts")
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
        path = path_of("designs", design_id, "readouts/file")
        decode = self._upload(Decode, path, files, query, key_of(idempotency_key))
        return self.wait(decode) if wait else decode

    def get_readout(self, readout_id: str) -> models.Readout:
        return self._get(models.Readout, path_of("readouts", readout_id))

    def list_readouts(self, design_id: str) -> Iterator[models.Readout]:
        return self._list(models.Readout, path_of("designs", design_id, "readouts"))

    def original_file(self, readout_id: str, number: int = 1) -> bytes:
        return self._download(path_of("readouts", readout_id, "file"), number=number)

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
        path = path_of("readouts", readout_id, "decodes")
        return self._start(Decode, path, fields, wait, idempotency_key)

    def get_decode(self, decode_id: str) -> Decode:
        return self._get(Decode, path_of("decodes", decode_id))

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
        return self._download(path_of("decodes", decode_id, "results.csv"))

    def fhir(self, decode_id: str, *, loinc_code: str | None = None) -> Json:
        path = path_of("decodes", decode_id, "fhir")
        bundle: Json = json.loads(self._download(path, loinc_code=loinc_code))
        return bundle

    def report(self, decode_id: str) -> bytes:
        """A page of HTML that needs no other file."""
        return self._download(path_of("decodes", decode_id, "report"))

    def report_url(self, decode_id: str) -> str:
        return self.url + path_of("decodes", decode_id, "report")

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

    def fit_assay(self, **fields: Unpack[models.AssayFitFields]) -> models.AssayFit:
        """Its `assay` is ready for a design or a batch."""
        return self._post(models.AssayFit, "/v1/assays/fit", fields)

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
        return self._get(Simulation, path_of("simulations", simulation_id))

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
        return self._get(DesignSearch, path_of("design-searches", search_id))

    def cancel(self, job: J) -> J:
        path = path_of(COLLECTIONS[type(job)], job.id, "cancel")
        return parse(type(job), self._connection.send("POST", path))
