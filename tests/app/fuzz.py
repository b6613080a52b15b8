"""Runs schemathesis over the whole API, on a private server: `python -m tests.app.fuzz`.

Arguments go to `schemathesis run`. The first pass is given the ids of real things, so that it
gets past the 404s; the second finds its own, and may delete.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.app.batches.bench import Bench
from tests.app.harness import SMALL, Lab
from tests.app.receiver import Receiver

KEY = "a-key-that-opens-only-this-test-server"
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)
# Low limits keep the requests that happen to be valid brief.
LIMITS = {
    "max_samples": 400,
    "max_pools": 100,
    "max_trials": 1000,
    "max_search_time_s": 10,
    "max_simulation_time_s": 10,
    "max_time_limit_s": 10,
}


def real_ids(api, receiver):
    hook = api.post("/v1/webhooks", json={"url": receiver.url}).json()
    design = api.design()
    plate = "Well,Result\nA1,pos\nA2,pos\nA3,neg\nA4,neg\n"
    decode = api.succeeded(api.post(f"/v1/designs/{design['id']}/readouts/file", content=plate))
    simulation = {"design_id": design["id"], "trials": 5}
    search = {"n_samples": 12, "prior": SMALL["prior"], "n_pools": 4, "time_limit_s": 1}
    return {
        "design_id": design["id"],
        "batch_id": Bench(api).finish({"s1"}).batch["id"],
        "number": 1,
        "readout_id": decode["readout_id"],
        "decode_id": decode["id"],
        "simulation_id": api.succeeded(api.post("/v1/simulations", json=simulation))["id"],
        "search_id": api.succeeded(api.post("/v1/design-searches", json=search))["id"],
        "key_id": api.post("/v1/keys", json={"name": "spare", "role": "viewer"}).json()["id"],
        "webhook_id": hook["id"],
        "delivery_id": api.everything(f"/v1/webhooks/{hook['id']}/deliveries")[0]["id"],
    }


def fuzz(server, ids, *arguments):
    fixed = {f"path.{name}": id for name, id in ids.items()} | {"query.wait": 0}
    lines = [f"{json.dumps(name)} = {json.dumps(value)}" for name, value in fixed.items()]
    (server.lab.folder / "schemathesis.toml").write_text("\n".join(["[parameters]", *lines]))
    command = [
        Path(sys.executable).with_name("schemathesis"),
        "run",
        f"{server.url}/openapi.json",
        f"--header=Authorization: Bearer {KEY}",
        f"--checks={CHECKS}",
        "--max-examples=25",
        "--suppress-health-check=all",
        "--seed=1",
    ]
    return subprocess.run([*command, *arguments], cwd=server.lab.folder).returncode


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        Receiver() as receiver,
        Lab(folder, first_key=KEY, webhook_allow=receiver.url, **LIMITS) as lab,
    ):
        server = lab.serve()
        server.client.headers["Authorization"] = f"Bearer {KEY}"
        ids = real_ids(server.client, receiver)
        statuses = [
            fuzz(
                server,
                ids,
                "--exclude-method=DELETE",
                "--phases=examples,coverage,fuzzing",
                *sys.argv[1:],
            ),
            fuzz(server, {}, "--phases=fuzzing,stateful", *sys.argv[1:]),
        ]
        errors = [*server.events("unexpected error"), *server.events("a job raised an error")]
        print(*map(json.dumps, errors[:10]), sep="\n")
    sys.exit(any(statuses) or bool(errors))
