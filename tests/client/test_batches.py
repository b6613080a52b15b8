"""Batches through the library, `submit` and `watch`."""

import json
import os
import secrets
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from click.testing import CliRunner

from poolwise_client import Client, Refused
from poolwise_client.cli import cli
from poolwise_client.models import Detection, Estimate
from poolwise_client.printing import batch_as_text
from tests.app.batches.bench import DORFMAN
from tests.app.batches.bench import Bench as Batch
from tests.app.harness import SMALL
from tests.app.markup import export, rows_of
from tests.client.watching import Bench, Killed, on_post, raising

INFECTED = {"N1": ["s2"]}
FIRST_POOL = ["s1", "s2", "s3", "s4"]


class Named(Batch):
    """Four pools, and then four single tests in the same wells: either plate fits either round."""

    def __init__(self, api, name=None, **changes):
        self.name = name or f"Staff {secrets.token_hex(4)}"
        super().__init__(api, name=self.name, **changes)
        self.id = self.batch["id"]

    def design(self, number):
        return self.batch["rounds"][number - 1]["design_id"]

    def plates(self):
        """The round of each plate that has been posted."""
        history = self.api.get(f"{self.path}/history").json()["items"]
        return [each["round"] for each in history if each["kind"] == "readout"]


@pytest.fixture
def batch(api):
    return Named(api)


@pytest.fixture
def bench(server, tmp_path, capsys):
    return Bench(server, tmp_path / "exports", capsys)


@pytest.fixture
def submit(server, tmp_path):
    def run(content, *words, name="run.csv"):
        (tmp_path / name).write_text(content)
        words = ["submit", *map(str, words), str(tmp_path / name)]
        return CliRunner().invoke(cli, words, env={"POOLWISE_URL": server.url})

    return run


def refused(outcome):
    assert (outcome.exit_code, outcome.stdout) == (1, ""), outcome.output
    return outcome.stderr


def test_the_library_takes_a_batch_to_final_results(server):
    series, today = secrets.token_hex(4), datetime.now(UTC).date()
    with Client(server.url) as client:
        assert client.plan_batch(**DORFMAN).chosen.n_pools == 4
        batch = client.create_batch(**DORFMAN, series=series, idempotency_key=series)
        assert client.create_batch(**DORFMAN, series=series, idempotency_key=series) == batch
        with pytest.raises(Refused, match="awaits its plate"):
            client.next_round(batch.id)

        client.submit_round(batch.id, 1, y=[1, 0, 0, 0], absent=["s16"], wait=False)
        assert client.batch_results(batch.id).status == "needs_round"
        for _ in range(2):
            batch = client.next_round(batch.id, idempotency_key=f"{series}/2")
        assert [pool.samples for pool in batch.rounds[-1].pools] == [[id] for id in FIRST_POOL]
        batch = client.submit_round_file(batch.id, 2, export(None, 25.01, None, None))
        assert (batch.status, batch.counts["positive"]) == ("complete", 1)

        batch = client.amend(batch.id, "The tube was found.", confirmed={"s16": True})
        assert client.get_batch(batch.id) == batch
        [line] = client.batch_results(batch.id, sample_id="s16").items
        assert (line.result, line.revision, line.corrected) == ("positive", batch.revision, True)
        assert batch.id in [found.batch_id for found in client.find_batch_results("s16")]
        assert client.batch_history(batch.id)[-2].reason == "The tube was found."
        for start, count in ((today - timedelta(1), 1), (datetime.now(UTC), 0)):
            assert len(list(client.list_batches(series=series, from_=start))) == count

        assert len(rows_of(client.batch_results_csv(batch.id))) == 16
        assert client.batch_fhir(batch.id)["type"] == "transaction"
        assert b"ORU^R01" in client.batch_hl7(batch.id)
        assert b"s16" in client.batch_report(batch.id)
        [month] = client.summary(series=series, by="month")
        assert (month.samples, month.tests, month.positives) == (16, 9, 2)
        alone = client.prevalence([{"size": 1, "tested": 100, "positive": 5}])
        assert alone.low < alone.value == pytest.approx(0.05, abs=1e-4)

        client.delete_batch(batch.id)
        assert client.look_up_batch(batch.id) == []


def test_submit_takes_a_batch_by_name_through_its_rounds(api, batch, submit):
    first = submit(batch.export(INFECTED), batch.name, "--absent", "s16")
    lines = first.stdout.splitlines()
    assert lines[0] == f"Round 1 of {batch.name} ({batch.id}): needs_round, revision 1"
    assert [line.split()[:2] for line in lines[2:6]] == [[id, "pending"] for id in FIRST_POOL]
    assert lines[6:9] == [
        "s16     not tested",
        "",
        "16 samples: 4 pending, 1 not tested, 11 negative.",
    ]
    assert first.exit_code == 0 and "Next: lay out round 2, of 4 tests" in first.stdout
    assert "no round that awaits" in refused(submit(batch.export(INFECTED), batch.name))

    batch.next_round()
    last = submit(batch.export(INFECTED), "--batch", batch.name, "--format", "json")
    printed = json.loads(last.stdout)
    assert [each["sample_id"] for each in printed["results"] if each["result"] == "positive"] == [
        "s2"
    ]
    assert printed["status"] == "complete" and "All are final" in last.stderr

    again = submit(batch.export({"N1": ["s3"]}), batch.id, "--round", 2).stdout
    assert "s2      negative (corrected)" in again and "s3      positive (corrected)" in again
    assert batch.plates() == [1, 2, 2]


def test_a_rerun_of_submit_never_takes_a_plate_to_the_next_round_or_batch(api, batch, submit):
    plate, key = batch.export(INFECTED), ("--idempotency-key", batch.id)
    assert [submit(plate, batch.name, *key).exit_code for _ in range(2)] == [0, 0]
    batch.next_round()
    assert submit(plate, batch.name, *key).stdout.startswith("Round 1 of")
    for other in ((), ("--idempotency-key", "new")):
        assert "already the plate of round 1" in refused(submit(plate, batch.name, *other))
    assert "used for something else" in refused(submit(batch.export(INFECTED), batch.name, *key))

    batch.finish(["s2"])
    tomorrow = Named(api, batch.name)
    assert batch.id in submit(plate, batch.name, *key).stdout
    assert (batch.plates(), tomorrow.plates()) == ([1, 2], [])


def test_submit_guesses_neither_batch_nor_round(api, batch, submit):
    twin, plate = Named(api, batch.name), batch.export(INFECTED)
    said = refused(submit(plate, batch.name))
    assert "2 unfinished batches" in said and batch.id in said and twin.id in said
    assert "no design or batch" in refused(submit(plate, "Nobody's"))
    assert "no round 2" in refused(submit(plate, batch.id, "--round", 2))
    assert "not of one batch" in refused(submit(plate, batch.id, name=f"{twin.design(1)}.csv"))
    assert "no batch has" in refused(submit(plate, api.design()["id"], "--round", 1))
    assert submit(plate).exit_code == submit(plate, "--round", 0, batch.id).exit_code == 2
    assert batch.plates() == twin.plates() == []

    assert submit(plate, batch.name, name=f"run {batch.id.upper()}.csv").exit_code == 0
    batch.next_round()
    of_first = f"{batch.design(1)}.csv"
    assert "rounds 1 and 2" in refused(submit(plate, batch.id, "--round", 2, name=of_first))
    assert submit(batch.export(INFECTED, 1), name=of_first).exit_code == 0
    assert submit(batch.export(INFECTED), batch.design(2)).exit_code == 0
    assert (batch.plates(), twin.plates()) == ([1, 1, 2], [])


def test_an_adopted_design_means_its_batch_only_while_that_awaits_the_plate(api, submit):
    design = api.design(SMALL)["id"]
    batch = Named(api, body={"design_id": design})
    assert batch.id in submit(batch.export({"N1": []}), design).stdout
    assert "/v1/decodes/" in submit(batch.export({"N1": ["a"]}), design).stdout
    assert batch.plates() == [1]


def test_a_held_batch_exits_with_4_and_says_why_and_what_to_do(api, batch, submit):
    plate = batch.export(INFECTED)
    Named(api).post_file(plate)
    held = submit(plate, batch.id, "--format", "csv")
    assert held.exit_code == 4
    for words in ("another cohort", "is held (file_seen_before)", "round 1", "accept_round"):
        assert words in held.stderr
    assert submit(batch.export(INFECTED), batch.id).exit_code == 0


def test_submit_names_each_analyte_and_gives_its_ct(server, api, submit):
    batch, infected = Named(api, analytes={"flu A": {}, "RSV": {}}), {"flu A": ["s2"], "RSV": []}
    batch.post_file(batch.export(infected))
    batch.next_round()
    lines = submit(batch.export(infected), batch.id).stdout.splitlines()
    assert lines[1].split() == ["sample", "analyte", "result", "probability", "Ct"]
    assert lines[2].startswith("s2      flu A    positive  ")
    assert lines[4:6] == [
        "flu A: 16 samples: 1 positive, 15 negative.",
        "RSV: 16 samples: 16 negative.",
    ]
    with Client(server.url) as client:
        done, results = client.get_batch(batch.id), client.batch_results(batch.id, sample_id="s2")
    assert lines[2].endswith("  26.5") and results.items[0].measured_ct == 26.5
    estimate = Estimate(value=26.5, low=25.3, high=27.7)
    line = results.items[0].model_copy(update={"ct": estimate, "measured_ct": None})
    unseen = {"RSV": Detection(detection_limit_ct=34.5, expected_missed=0.02)}
    printed = batch_as_text(done.model_copy(update={"detection": unseen}), [line], 2)
    assert printed.splitlines()[2].endswith("  26.5 (25.3 to 27.7)")
    assert "RSV: The pools may miss a positive with a Ct over 34.5; 0.02 are" in printed


def drop(bench, name, content):
    (file := bench.folder / name).write_text(content)
    return file


def test_watch_follows_a_batch_and_rewrites_what_a_revision_outdates(bench, batch):
    first, watcher = drop(bench, "one.csv", batch.export(INFECTED)), bench.start(batch.name)
    bench.run(watcher)
    assert bench.flagged(first) == FIRST_POOL
    batch.next_round()
    second = drop(bench, "two.csv", batch.export(INFECTED))
    assert f"one.csv: {batch.id} is now complete, at revision 2" in bench.run(watcher)
    assert bench.flagged(first) == bench.flagged(second) == ["s2"]

    batch.amend(confirmed={"s3": True})
    assert bench.run(watcher, 300).count("rewritten") == 2
    first.unlink()
    batch.amend(confirmed={"s4": True})
    assert bench.once("--batch", batch.name).exit_code == 0
    assert bench.flagged(first) == bench.flagged(second) == ["s2", "s3", "s4"]
    assert batch.plates() == [1, 2]

    bench.wire.before = raising(httpx.ConnectError("down"))
    assert (bench.run(watcher, 300) + bench.run(watcher, 300)).count("may be STALE") == 1


def test_an_id_in_a_files_name_takes_it_to_its_batch_and_round(bench, batch):
    drop(bench, f"run {batch.id}.csv", batch.export(INFECTED))
    drop(bench, "combat_1.csv", batch.export(INFECTED))
    watcher = bench.start()
    assert "combat_1.csv: skipped" in bench.run(watcher)
    batch.next_round()
    drop(bench, f"again {batch.design(1)}.csv", batch.export(INFECTED, 1))
    bench.run(watcher)
    last = drop(bench, f"{batch.id} {batch.design(2)}.csv", batch.export(INFECTED))
    bench.run(watcher)
    assert (batch.plates(), bench.flagged(last)) == ([1, 1, 2], ["s2"])


@pytest.mark.parametrize("stored", [False, True])
def test_a_watcher_killed_as_it_sends_keeps_the_file_for_its_round(bench, batch, stored):
    drop(bench, "one.csv", batch.export(INFECTED))
    setattr(bench.wire, hook := "after" if stored else "before", on_post(raising(Killed)))
    with pytest.raises(Killed):
        bench.run(bench.start(batch.id))
    delattr(bench.wire, hook)
    if stored:
        batch.api.get(batch.path, params={"wait": 60})
    else:
        batch.post(y=[1, 0, 0, 0])
    batch.next_round()
    said = bench.run(bench.start(batch.id))
    assert ("its calls are in" if stored else "was there before round 2") in said
    bench.run(bench.start(batch.id, round=2))
    assert batch.plates() == [1]


def test_a_second_watcher_never_takes_a_plate_to_the_next_round(bench, batch, tmp_path):
    drop(bench, "one.csv", batch.export(INFECTED))
    bench.run(bench.start(batch.id))
    batch.next_round()
    assert "its calls are in" in bench.run(bench.start(batch.id, tmp_path / "same key"))
    for at, given in enumerate([(batch.id, None), (batch.id, 2), (batch.design(2), None)]):
        other = bench.start(given[0], tmp_path / str(at), given[1], key="another")
        assert "already the plate of round 1" in bench.run(other)
    assert batch.plates() == [1]


def test_a_file_that_may_be_an_earlier_rounds_is_refused_for_good(bench, batch):
    watcher = bench.start(batch.id)
    first = drop(bench, "one.csv", batch.export(INFECTED))
    bench.run(watcher)
    drop(bench, "too early.csv", batch.export(INFECTED))
    assert "no round that awaits" in bench.run(watcher)
    drop(bench, "settling.csv", batch.export(INFECTED))
    watcher.sweep()
    batch.next_round()
    assert "was there before round 2" in bench.run(watcher)
    for _ in range(2):
        first.write_text(batch.export(INFECTED, 1))
        assert "a file of this name went to round 1" in bench.run(watcher)

    assert bench.run(bench.start(batch.id)).count("refused") == 3
    assert batch.plates() == [1]
    first.rename(bench.folder / f"one {batch.design(1)}.csv")
    bench.run(watcher)
    assert batch.plates() == [1, 1]


def test_a_files_date_counts_only_where_its_arrival_was_not_seen(server, bench, batch):
    batch.post(y=[1, 0, 0, 0])
    batch.next_round()
    os.utime(old := drop(bench, "one.csv", batch.export(INFECTED, 1)), (1, 1))
    words = ["submit", batch.id, str(old), "--url", server.url]
    assert "by its date" in refused(CliRunner().invoke(cli, words))
    watcher = bench.start(batch.id)
    assert "by its date" in bench.run(watcher)
    os.utime(drop(bench, "two.csv", batch.export(INFECTED)), (1, 1))
    bench.run(watcher)
    assert batch.plates() == [1, 2]


def test_a_watcher_does_not_overwrite_yesterdays_batch_of_that_name(bench, batch):
    batch.finish([])
    drop(bench, "today.csv", batch.export(INFECTED))
    assert "is complete" in bench.run(bench.start(batch.name, round=1))
    assert batch.plates() == [1]


def test_a_held_plate_has_no_calls_until_it_is_accepted(api, bench, batch):
    plate = drop(bench, "one.csv", batch.export(INFECTED))
    Named(api).post_file(plate.read_text())
    assert [bench.once("--batch", batch.id).exit_code for _ in range(2)] == [4, 4]
    assert bench.flagged(plate) is None
    assert "another cohort" in bench.result("error.txt", plate).read_text()
    batch.amend(accept_round=1)
    assert bench.once("--batch", batch.id).exit_code == 0
    assert bench.flagged(plate) == FIRST_POOL and not bench.result("error.txt", plate).exists()


def test_watch_withholds_the_calls_of_a_plain_designs_file_that_was_seen_before(api, bench):
    def once():
        words = ["watch", str(bench.folder), "--once", "--settle", "0", "--url", bench.server.url]
        return CliRunner().invoke(cli, words).exit_code

    bench.file.write_bytes(export(31.41, 31.42, None, None))
    assert once() == 0
    corrected = bench.file.rename(bench.folder / f"right {api.design()['id']}.csv")
    assert (once(), bench.flagged(corrected)) == (0, ["a"])
    copy = drop(bench, f"{api.design()['id']}.csv", corrected.read_text())
    assert (once(), once(), bench.flagged(copy)) == (4, 4, None)
    assert "another cohort" in bench.result("error.txt", copy).read_text()
