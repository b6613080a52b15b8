"""Records a release, for every later one to be tested against: `python -m tests.app.release`.

It writes the OpenAPI document, a SQLite and a PostgreSQL database that hold one of everything,
and the answers that they gave, to releases/VERSION/. Never remake those of a release that is out.
"""

import gzip
import json
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

from app import __version__
from tests.app.batches.bench import Bench
from tests.app.harness import SMALL, Lab, eventually
from tests.app.postgres import PrivatePostgres, find_programs
from tests.app.receiver import Receiver

RELEASES = Path(__file__).with_name("releases")
KEY = "a-key-that-opens-only-test-databases"

EVENTS = ["decode.succeeded", "decode.failed", "batch.updated", "batch.completed"]
PRIORS = [
    {"kind": "independent", "prevalence": [0.01, 0.02, 0.03, 0.01, 0.02, 0.03]},
    {"kind": "gilbert_elliott", "prevalence": 0.05, "mean_run": 2},
    {"kind": "markov", "order": 1, "initial": [0.9, 0.1], "transitions": [[0.9, 0.1], [0.5, 0.5]]},
    {"kind": "groups", "group_rate": 0.1, "attack_rate": 0.5},
]
READOUTS = [
    {"y": [1, 1, 0, None], "confirmed": {"b": False}},
    {"ct": [31.5, 30, None, 41], "decoder": {"assay": {"sensitivity": 0.95}}},
    {"signal": [1.2, 0.1, 0.1, 0.1], "threshold": 0.5},
    {"positive_pools": [1, 2], "decoder": {"algorithm": "scomp"}},
]


def sign_in(server):
    server.client.headers["Authorization"] = f"Bearer {KEY}"
    return server.client


def post_keyed_readout(api, design):
    return api.post_readout(design, y=[1, 1, 0, 0], headers={"Idempotency-Key": "release"})


def restore(lab, release):
    """Put a release's database in place of the lab's empty one, and give its record."""
    content = gzip.decompress((release / f"{lab.engine.name}.gz").read_bytes())
    if lab.engine.name == "sqlite":
        Path(lab.url.database).parent.mkdir()
        Path(lab.url.database).write_bytes(content)
    else:
        with lab.engine.begin() as connection:
            connection.connection.driver_connection.execute(content)
    return json.loads(
        gzip.decompress((release / f"{lab.engine.name}-answers.json.gz").read_bytes())
    )


def read(api, path):
    response = api.get(path).raise_for_status()
    return response.json() if "json" in response.headers["Content-Type"] else response.text


def _store_one_of_everything(api, receiver):
    hook = (
        api.post("/v1/webhooks", json={"url": receiver.url, "events": EVENTS})
        .raise_for_status()
        .json()
    )
    api.post("/v1/keys", json={"name": "Plate reader", "role": "reader"}).raise_for_status()
    api.delete(f"/v1/designs/{api.design()['id']}").raise_for_status()
    samples = [{"id": id, "group": "house", "plate": "R1", "well": f"A{id}"} for id in "12"]
    generated = {"samples": [*samples, "ü", "=1+1", *"cdefghij"], "prior": PRIORS[3], "n_pools": 8}
    api.decode(api.design(generated, name="Generated"), positive_pools=[])
    for prior, readout in zip(PRIORS, READOUTS, strict=True):
        design = api.design(prior=prior)
        api.decode(design, **readout)
    controlled = api.design(plate={"controls": {"positive": ["H11"], "negative": ["H12"]}})
    plate = "Well,Ct\nA1,30\nA2,31\nA3,Undetermined\nA4,Undetermined\nH11,25\nH12,Undetermined\n"
    api.succeeded(api.post(f"/v1/designs/{controlled['id']}/readouts/file", content=plate))
    slips = {"absent": ["f"], "corrections": [{"sample": "b", "add": [2]}]}
    with_cts = api.design(assay={"ct": {}}, reading={"ct_cutoff": 38})
    api.decode(with_cts, ct=[[25.1, 25.3], 25.4, None, None], **slips)
    api.succeeded(api.post("/v1/simulations", json={"design_id": design["id"], "trials": 20}))
    search = {"n_samples": 20, "prior": SMALL["prior"], "n_pools": 6, "time_limit_s": 2}
    api.succeeded(api.post("/v1/design-searches", json=search))
    _store_batches(api)
    deliveries = f"/v1/webhooks/{hook['id']}/deliveries"
    eventually(lambda: not api.everything(deliveries, status="pending"))
    api.patch(f"/v1/webhooks/{hook['id']}", json={"enabled": False}).raise_for_status()
    return design, deliveries


def _store_batches(api):
    """One that is complete, one that is held, and one between its rounds."""
    done = Bench(api, series="Staff", name="Complete").finish({"s1"})
    corrections = [{"round": 1, "sample": "s5", "add": [3]}]
    done.amend(absent=["s9"], corrections=corrections, confirmed={"s2": "inconclusive"})
    held = Bench(api, plate={"controls": {"positive": ["H12"]}})
    held.post(y=[0, 0, 0, 0], controls={"H12": 0})
    analytes = {"flu": {"loinc_code": "92142-9"}, "default": {"targets": ["N1"]}}
    recent = {"kind": "recent", "prevalence": 0.02}
    between = Bench(api, series="Staff", prior=recent, assay={"ct": {}}, analytes=analytes)
    between.post_file(between.export({"flu": {"s3"}, "N1": set()}))


def _paths(api, queued):
    yield from ("/v1/designs", "/v1/simulations", "/v1/design-searches", "/v1/webhooks")
    yield from ("/v1/keys", "/v1/audit", "/v1/results?sample_id=%C3%BC")
    yield from ("/v1/batches", "/v1/batch-results?sample_id=s1")
    for batch in api.everything("/v1/batches"):
        for suffix in ("", "/results", "/history"):
            yield f"/v1/batches/{batch['id']}{suffix}"
    for design in api.everything("/v1/designs"):
        for suffix in ("", "/matrix.csv", "/readouts"):
            yield f"/v1/designs/{design['id']}{suffix}"
    for decode in api.everything("/v1/decodes"):
        if decode["id"] != queued:
            yield f"/v1/decodes/{decode['id']}"
        if read(api, readout := f"/v1/readouts/{decode['readout_id']}")["source"]:
            yield readout + "/file"


def _dump(lab):
    if lab.engine.name == "sqlite":
        with closing(sqlite3.connect(lab.url.database)) as connection:
            connection.execute("VACUUM INTO ?", [str(lab.folder / "copy.db")])
        return (lab.folder / "copy.db").read_bytes()
    url = lab.url.set(drivername="postgresql").render_as_string()
    command = [find_programs() / "pg_dump", "--inserts", "--no-owner", url]
    lines = subprocess.run(command, capture_output=True, check=True).stdout.splitlines(True)
    return b"".join(line for line in lines if not line.startswith(b"\\"))


def _record(folder, postgres):
    with (
        tempfile.TemporaryDirectory() as scratch,
        Receiver() as receiver,
        Lab(scratch, postgres, first_key=KEY, webhook_allow=receiver.url) as lab,
    ):
        api, worker = sign_in(lab.serve(worker=False)), lab.worker()
        worker.wait_until_decoding()
        design, deliveries = _store_one_of_everything(api, receiver)
        worker.stop()
        cancelled = api.post_readout(design, y=[0, 0, 0, 0]).headers["Location"]
        api.post(cancelled + "/cancel").raise_for_status()
        queued = post_keyed_readout(api, design).json()
        answers = {path: read(api, path) for path in (deliveries, *_paths(api, queued["id"]))}
        record = json.dumps({"answers": answers, "queued": queued}).encode()
        for name, content in ((".gz", _dump(lab)), ("-answers.json.gz", record)):
            (folder / f"{lab.engine.name}{name}").write_bytes(gzip.compress(content, mtime=0))
        (folder / "openapi.json").write_text(
            json.dumps(read(api, "/openapi.json"), indent=1) + "\n"
        )


if __name__ == "__main__":
    target = RELEASES / __version__
    target.mkdir(parents=True, exist_ok=True)
    _record(target, None)
    with PrivatePostgres() as private:
        _record(target, private.url)
