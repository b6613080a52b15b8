"""A batch as CSV, and when its exports are refused."""

import pytest

from app.labfiles.safe_csv import from_text
from tests.app.batches.bench import Bench
from tests.app.exports.conftest import ANALYTES, IDS
from tests.app.harness import refusal
from tests.app.markup import rows_of


def test_the_csv_says_what_the_results_do_at_every_step(story):
    for step in story.values():
        results = step.results.json()
        for row, item in zip(rows_of(step.csv.content), results["items"], strict=True):
            for name in ("sample_id", "analyte", "result", "final", "revision", "corrected"):
                assert row[name] == str(item[name]).lower()
            assert row["basis"] == (item["basis"] or "")
            chance = float(row["probability"]) if row["probability"] else None
            assert chance == pytest.approx(item["probability"], abs=1e-6)
            assert ("may be missed" in row["notice"]) == (item["basis"] == "pooled")
            assert set(row["warnings"].split()) == {each["code"] for each in results["warnings"]}
            assert (row["group"], row["source_plate"]) == ("h1", "R")
            assert step.path.endswith(row["batch_id"]) and row["source_well"]


def test_each_analyte_has_a_row_and_ids_stay_text(multiplex):
    rows = rows_of(multiplex.csv.content)
    assert rows[0]["sample_id"] == "'=1+1"
    found = [(from_text(row["sample_id"]), row["analyte"]) for row in rows]
    assert found == [(id, name) for id in IDS for name in ANALYTES]
    assert [row["result"] for row in rows] == ["positive"] + ["negative"] * (len(rows) - 1)


def test_results_that_leave_out_a_post_are_not_exported(api, server):
    bench = Bench(api)
    bench.post(y=[0, 0, 0, 0])
    server.lab.sql("UPDATE batches SET status = 'decoding' WHERE id = :id", id=bench.batch["id"])
    for name in ("results.csv", "fhir", "hl7"):
        assert "wait=60" in refusal(api.get(f"{bench.path}/{name}"), 409)["detail"]
