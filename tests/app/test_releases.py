"""What earlier releases stored and promised still holds."""

import copy
import json

import pytest
from alembic import command

from app.core.migrate import alembic_config
from app.features import FEATURES
from app.readouts.models import ReadoutDocument
from tests.app import release
from tests.app.compatibility import breaks

RELEASES = sorted(path for path in release.RELEASES.iterdir() if path.is_dir())
each_release = pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)


def as_far_as(old, new):
    """`new`, without the fields that `old` lacks."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: as_far_as(old[key], new[key]) for key in old if key in new}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(as_far_as, old, new))
    return new


@each_release
@pytest.mark.slow
def test_a_releases_database_opens_reads_back_and_finishes_its_queued_work(lab, folder):
    record = release.restore(lab, folder)
    api = release.sign_in(lab.serve())
    for path, answer in record["answers"].items():
        assert as_far_as(answer, release.read(api, path)) == answer, path

    replay = release.post_keyed_readout(api, {"id": record["queued"]["design_id"]})
    assert replay.json() == record["queued"]
    assert api.succeeded(replay)["result"]["defectives"] == ["a"]
    for decode in api.everything("/v1/decodes", status="succeeded"):
        for view in ("report", "results.csv", "fhir"):
            assert api.get(f"/v1/decodes/{decode['id']}/{view}").status_code == 200
        assert api.succeeded(api.post(f"/v1/readouts/{decode['readout_id']}/decodes?wait=60"))
    for batch in api.everything("/v1/batches"):
        here = f"/v1/batches/{batch['id']}"
        for view in ("report", "results.csv", "fhir", "hl7"):
            assert api.get(f"{here}/{view}").status_code == 200
        again = {"reason": "Decodes the whole history.", "present": ["s16"]}
        amended = api.post(f"{here}/amendments?wait=60", json=again).json()
        assert (amended["status"], amended["revision"]) == (batch["status"], batch["revision"])


def test_a_readout_stored_without_measurements_is_given_none():
    stored = '{"form": "ct", "y": [1, 0], "values": [31.5, -1.0], "ct_cutoff": 40.0}'
    document = ReadoutDocument.model_validate_json(stored)
    assert (document.values, document.measurements) == ([31.5, -1], None)


def test_the_migrations_make_the_tables_that_the_models_describe(server):
    assert any(feature.models for feature in FEATURES)
    with server.lab.engine.connect() as connection:
        command.check(alembic_config(connection))


@pytest.fixture(scope="module")
def document(api):
    return api.get("/openapi.json").json()


@each_release
def test_the_api_keeps_all_that_a_release_promised(document, folder):
    assert breaks(json.loads((folder / "openapi.json").read_text()), document) == []


@pytest.mark.parametrize(
    ("schema", "change", "found"),
    [
        ("SampleResult", lambda s: s["properties"].pop("basis"), "lost:"),
        ("SampleResult", lambda s: s["required"].remove("call"), "no longer always answered"),
        ("SampleResult", lambda s: s["properties"]["call"]["enum"].pop(), "lost a value"),
        ("Pool", lambda s: s["properties"]["number"].update(type="string"), "retyped"),
        ("DesignCreate", lambda s: s["required"].append("n_pools"), "newly required"),
        ("GroupsPrior", lambda s: s["properties"].pop("attack_rate"), "lost:"),
        ("DesignCreate", lambda s: s["properties"].update(more={"type": "string"}), None),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(document, schema, change, found):
    changed = copy.deepcopy(document)
    change(changed["components"]["schemas"][schema])
    faults = breaks(document, changed)
    assert any(fault.startswith(found) for fault in faults) if found else faults == []
