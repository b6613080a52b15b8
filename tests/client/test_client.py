"""The client, `poolwise submit` and the scripts of examples/."""

import json
import re
import subprocess
import sys

import httpx
import numpy as np
import pytest
from typer.testing import CliRunner

from app.cli import cli
from poolwise_client import connection as client_http
from poolwise_client import models as client_models
from poolwise_client.client import (
    Client,
    JobFailed,
    PoolwiseError,
    Refused,
    StillWaiting,
    Unreachable,
)
from poolwise_client.printing import decode_as_text
from tests.app.harness import ROOT, SMALL, free_port
from tests.app.markup import AWKWARD, export, rows_of, small_with

PLATE = export(30, 31, None, None)


@pytest.fixture(scope="module")
def client(server):
    with Client(server.url) as client:
        yield client


@pytest.fixture
def pauses(monkeypatch):
    """The pauses between tries, which are noted and not waited out."""
    noted, real = [], client_http._pause
    monkeypatch.setattr(client_http, "_pause", lambda *asked: noted.append(real(*asked)) or 0)
    return noted


class Flaky(httpx.HTTPTransport):
    """Passes each request on, and then loses or replaces the first answers."""

    def __init__(self, *mishaps):
        super().__init__()
        self.mishaps = list(mishaps)

    def handle_request(self, request):
        response = super().handle_request(request)
        if not self.mishaps:
            return response
        response.close()
        mishap = self.mishaps.pop(0)
        if isinstance(mishap, Exception):
            raise mishap
        return mishap


def flagged(decode):
    return {sample.id: sample.result for sample in decode.calls if sample.call != "negative"}


def test_the_client_loads_nothing_of_the_service():
    code = "import sys, app.client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert not {"fastapi", "starlette", "sqlalchemy", "numpy", "jinja2", "gt"} & set(loaded)


def test_the_clients_types_have_the_fields_of_the_services(api):
    schemas = api.get("/openapi.json").json()["components"]["schemas"]
    bodies = {
        "DesignFields": "DesignCreate",
        "SearchFields": "DesignSearchCreate",
        "ReadoutFields": "ReadoutCreate",
        "DecodeFields": "DecodeCreate",
        "SimulationFields": "SimulationCreate",
        "AssayFitFields": "AssayFitCreate",
        "BatchFields": "BatchCreate",
        "RoundFields": "RoundReadout",
        "AmendmentFields": "Amendment",
    }
    for ours, theirs in bodies.items():
        fields = (schemas.get(theirs) or schemas[f"{theirs}-Input"])["properties"]
        positional = {"SimulationFields": {"design_id"}, "AmendmentFields": {"reason"}}
        expected = set(fields) - positional.get(ours, set())
        assert set(getattr(client_models, ours).__annotations__) == expected
    for name, model in vars(client_models).items():
        is_answer = isinstance(model, type) and issubclass(model, client_models.Answer)
        if is_answer and name not in ("Answer", "Resource", "Job", "AnalyteResult", "RoundSummary"):
            assert set(model.model_fields) <= set(schemas[name]["properties"]), name


def test_a_batch_goes_from_files_to_confirmed_results(client):
    samples = client.parse_sample_file(b"Sample ID\n007\n008\n009\n").samples
    matrix = client.parse_matrix_file(b"sample,pools\n007,1;2\n008,1;3\n009,2;3\n")
    design = client.create_design(
        samples=samples, prior=SMALL["prior"], matrix={"pools": matrix.pools}
    )
    assert client.get_design(design.id) == design
    assert design.id in [found.id for found in client.list_designs(sample_id="009")]
    assert client.matrix_csv(design.id).startswith(b"pool,007,008,009")
    assert client.worklist(design.id, "tecan", volume_ul=5).count(b"W;") == 6
    assert b"Bench sheet" in client.bench_sheet(design.id)

    plate = export(30, 31, None)
    assert [well.value for well in client.parse_plate_file(plate).wells] == [30, 31, None]
    decode = client.submit_file(design.id, ("Läuf 1.csv", plate), target="N1", ct_cutoff=38)
    assert flagged(decode) == {"007": "presumptive positive"}
    assert client.original_file(decode.readout_id) == plate
    assert client.get_readout(decode.readout_id).source["files"][0]["name"] == "Läuf 1.csv"

    confirmed = client.decode_again(decode.readout_id, confirmed={"007": True})
    assert flagged(client.get_decode(confirmed.id)) == {"007": "positive"}
    assert next(client.find_results("007")).decode_id == confirmed.id
    assert list(client.list_decodes(design_id=design.id)) == [confirmed, decode]
    assert len(client.fhir(confirmed.id)["entry"]) == 3
    assert rows_of(client.results_csv(confirmed.id))[0]["result"] == "positive"

    client.delete_design(design.id)
    with pytest.raises(Refused, match="no design") as refused:
        client.get_design(design.id)
    assert refused.value.status == 404


def test_planning_goes_from_past_cohorts_to_a_measured_design(client):
    fit = client.fit_prior("independent", [{"statuses": [1] + [0] * 49}] * 4)
    cohort = {"n_samples": 20, "prior": fit.prior, "n_pools": 10}
    assert client.plan(**cohort).n_pools == 10
    fitted = client.fit_assay(individual_cts=np.array([18.2, 22.5, 24.9, 27.1, 31.4, 35.0]))
    assert client.plan(**cohort, assay=fitted.assay).analysis["sensitivity"] < 1
    search = client.search_design(**cohort, time_limit_s=1)
    assert client.get_design_search(search.id) == search
    design = client.create_design(**search.result.design)
    simulation = client.simulate(design.id, trials=20, k=0)
    assert client.get_simulation(simulation.id).result.exact_recovery.value == 1

    endless = client.simulate(design.id, trials=100_000, wait=False)
    with pytest.raises(StillWaiting) as waiting:
        client.wait(endless, 0.05)
    assert client.cancel(waiting.value.job).status == "cancelled"
    with pytest.raises(JobFailed, match="was cancelled"):
        client.wait(endless)


def test_a_list_runs_on_through_its_pages(client):
    design = client.create_design(**SMALL)
    made = [client.submit(design.id, y=[0] * 4, wait=False) for _ in range(51)]
    listed = [readout.id for readout in client.list_readouts(design.id)]
    assert listed == [decode.readout_id for decode in reversed(made)]
    with pytest.raises(LookupError, match="queued"):
        _ = made[0].calls


def test_numpy_is_sent_as_json_but_nan_is_never_sent_as_a_negative(client):
    design = client.create_design(**SMALL)
    assert list(flagged(client.submit(design.id, y=np.array([1, 1, 0, 0])))) == ["a"]
    with pytest.raises(ValueError, match="not JSON compliant"):
        client.submit(design.id, ct=np.array([30, np.nan, 0, 0]))


@pytest.mark.parametrize("as_file", [False, True])
def test_lost_answers_are_retried_and_store_the_plate_once(server, client, pauses, as_file):
    design = client.create_design(**SMALL)
    busy = httpx.Response(429, headers={"Retry-After": "7"})
    transport = Flaky(httpx.ReadTimeout(""), httpx.Response(502, text="<html>"), busy)
    with Client(server.url, transport=transport) as flaky:
        if as_file:
            decode = flaky.submit_file(design.id, PLATE)
        else:
            decode = flaky.submit(design.id, y=[1, 1, 0, 0])
    assert flagged(decode) == {"a": "presumptive positive"}
    assert len(list(client.list_readouts(design.id))) == 1
    assert all(1 <= p / least <= 1.25 for p, least in zip(pauses, [0.5, 1, 7], strict=True))


def test_a_client_that_gives_up_tells_the_key_that_makes_a_repeat_safe(server, client, pauses):
    design = client.create_design(**SMALL)
    transport = Flaky(*[httpx.ReadError("reset")] * 2)
    with Client(server.url, retries=1, transport=transport) as flaky:
        with pytest.raises(Unreachable, match="reset") as lost:
            flaky.submit_file(design.id, PLATE)
        flaky.submit_file(design.id, PLATE, idempotency_key=lost.value.idempotency_key)
    assert len(list(client.list_readouts(design.id))) == 1


def test_a_service_lost_after_the_post_leaves_the_job_to_wait_for(server, client, pauses):
    queued = client.submit(client.create_design(**SMALL).id, y=[1, 1, 0, 0], wait=False)
    with Client(server.url, retries=0, transport=Flaky(httpx.ConnectError("gone"))) as flaky:
        with pytest.raises(StillWaiting, match="is stored") as lost:
            flaky.wait(queued)
        assert list(flagged(flaky.wait(lost.value.job))) == ["a"]


def test_a_delete_whose_answer_was_lost_succeeds(server, client, pauses):
    design = client.create_design(**SMALL)
    with Client(server.url, transport=Flaky(httpx.ReadError(""))) as flaky:
        flaky.delete_design(design.id)
    with pytest.raises(Refused):
        client.delete_design(design.id)


def test_a_refusal_is_not_retried_and_names_its_field(client, pauses):
    with pytest.raises(Refused, match="4 pools") as refused:
        client.submit(client.create_design(**SMALL).id, y=[1], idempotency_key="Läuf 1")
    assert (refused.value.status, refused.value.errors[0]["pointer"], pauses) == (422, "/y", [])


def test_the_key_comes_from_the_environment_and_a_foreign_answer_is_an_error(monkeypatch):
    monkeypatch.setenv("POOLWISE_API_KEY", "secret\n")
    monkeypatch.setenv("POOLWISE_URL", "http://127.0.0.1:1/pools/")
    seen = []
    transport = httpx.MockTransport(lambda r: seen.append(r) or httpx.Response(200, text="<html>"))
    with pytest.raises(PoolwiseError, match="check the address"):
        Client(transport=transport).get_decode("a/b")
    assert seen[0].url.raw_path == b"/pools/v1/decodes/a%2Fb"
    assert seen[0].headers["Authorization"] == "Bearer secret"


@pytest.fixture
def submit(server, tmp_path):
    def run(design, *arguments, content=PLATE):
        (tmp_path / "run.csv").write_bytes(content)
        words = ["submit", design["id"], str(tmp_path / "run.csv"), *arguments]
        return CliRunner().invoke(cli, words, env={"POOLWISE_URL": server.url})

    return run


def test_submit_prints_the_calls(api, submit):
    design = api.design()
    lines = submit(design, "--ct-cutoff", "38", "--option", "separator=comma").stdout.splitlines()
    assert lines[:4] == [
        "sample  result                probability",
        "a       presumptive positive  >99.99%",
        "",
        "6 samples: 1 presumptive positive, 5 negative.",
    ]
    assert api.get(lines[-1].removeprefix("Report: ")).status_code == 200
    assert len(rows_of(submit(design, "--format", "csv").stdout_bytes)) == 6
    assert json.loads(submit(design, "--format", "json").stdout)["result"]["defectives"] == ["a"]


def test_submit_prints_awkward_ids_and_warnings_as_they_are(api, submit):
    printed = submit(api.design(small_with(AWKWARD)), content=export(30, 30, 30, 30)).stdout
    assert [line.split("  ")[0] for line in printed.splitlines()[1:7]] == AWKWARD
    assert "Warning: Every pool that was read is positive" in printed


def test_submit_shows_an_absent_sample_as_not_tested(api, submit):
    lines = submit(api.design(), "--absent", "f").stdout.splitlines()
    assert lines[2:5] == [
        "f       not tested",
        "",
        "6 samples: 1 presumptive positive, 1 not tested, 4 negative.",
    ]


@pytest.mark.parametrize("decoder", [{}, {"exact_search": False}, {"algorithm": "ml"}])
def test_only_true_probabilities_are_printed_also_from_release_0_1_0(client, decoder):
    decode = client.submit(client.create_design(**SMALL).id, y=[1, 1, 0, 0], decoder=decoder)
    assert decode.calls[0].probability > 0.9
    released = decode.result.model_copy(update={"true_probabilities": None})
    for each in (decode, decode.model_copy(update={"result": released})):
        assert decode_as_text(each, "").splitlines()[1].endswith("unknown" if decoder else "%")


def test_submit_prints_the_estimated_ct_and_what_the_pools_cannot_see(api, submit):
    outcome = submit(api.design(assay={"ct": {}}), content=export(24, 24.2, None, None))
    head, line = outcome.stdout.splitlines()[:2]
    assert head.endswith("Ct") and re.search(r"%  +22\.\d \(2\d\.\d to 2\d\.\d\)$", line)
    assert "may miss a positive with a Ct over 3" in outcome.stdout


def test_a_rejected_plate_exits_with_4(api, submit):
    prior = {"kind": "independent", "prevalence": 0.01}
    design = api.design({"n_samples": 384, "n_pools": 48, "prior": prior, "matrix": {"seed": 1}})
    lit = {pool["well"]: not {"7", "99"}.isdisjoint(pool["samples"]) for pool in design["pools"]}
    turned = zip(lit, reversed(lit.values()), strict=True)
    rows = [f"{well},N1,{25 if is_lit else 'Undetermined'}\n" for well, is_lit in turned]
    outcome = submit(design, "--format", "csv", content=f"Well,Target,Ct\n{''.join(rows)}".encode())
    assert (outcome.exit_code, len(rows_of(outcome.stdout_bytes))) == (4, 384)
    assert "the plate was rejected" in outcome.stderr


def test_a_file_seen_before_keeps_its_released_status_unless_strict(api, submit):
    content = export(27.18, 28.18, None, None)
    assert submit(api.design(), "--strict", content=content).exit_code == 0
    again = submit(api.design(), "--format", "csv", content=content)
    assert again.exit_code == 0 and "another cohort" in again.stderr
    assert submit(api.design(), "--strict", content=content).exit_code == 4


def test_submit_posts_to_a_service_that_has_no_batches(api, submit, monkeypatch):
    monkeypatch.setattr(Client, "look_up_batch", lambda client, *_, **__: client._download("/v1/x"))
    assert "1 presumptive positive" in submit(api.design()).stdout


@pytest.mark.parametrize(
    ("arguments", "content", "cause"),
    [
        ([], export(30, 31, None), "--allow-missing"),
        (["--target", "N2"], PLATE, "N1"),
        (["--option", "shet=1"], PLATE, "'shet' is unknown"),
        (["absent.csv"], PLATE, "cannot read absent.csv"),
        (["--url", "localhost:8000"], PLATE, "not an address"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_submit_fails_in_one_line_that_names_the_cause(api, submit, arguments, content, cause):
    outcome = submit(api.design(), *arguments, content=content)
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    (line,) = outcome.stderr.splitlines()
    assert cause in line


def test_submit_says_when_no_service_answers(api, submit):
    outcome = submit(api.design(), "--url", f"http://127.0.0.1:{free_port()}", "--retries", "0")
    assert outcome.exit_code == 1
    assert "no answer from" in outcome.stderr and "--idempotency-key" in outcome.stderr


def test_the_example_of_the_clients_manual_runs(server, monkeypatch, capsys):
    monkeypatch.setenv("POOLWISE_URL", server.url)
    manual = (ROOT / "docs" / "client.md").read_text(encoding="utf-8")
    exec(manual.partition("```python")[2].partition("```")[0], {})
    assert capsys.readouterr().out == "S-1 positive\nS-2 negative\nS-3 negative\nS-4 negative\n"


def run_example(server, name, *arguments):
    command = [sys.executable, ROOT / "examples" / name, *arguments]
    environment = server.lab.environment(url=server.url)
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)


def test_the_lims_script_ends_with_the_true_positives_confirmed(server, tmp_path):
    outcome = run_example(server, "lims_round_trip.py", tmp_path)
    assert outcome.returncode == 0, outcome.stderr
    entries = json.loads((tmp_path / "results.fhir.json").read_text())["entry"]
    by_url = {entry["fullUrl"]: entry["resource"] for entry in entries}
    observations = [each for each in by_url.values() if each["resourceType"] == "Observation"]
    detected = {
        by_url[o["specimen"]["reference"]]["identifier"][0]["value"]: (o["status"], said)
        for o in observations
        if not (said := o["valueCodeableConcept"]["text"]).startswith("Not detected")
    }
    assert len(observations) == 96
    assert detected == dict.fromkeys(["S-017", "S-018", "S-060"], ("final", "Detected"))
