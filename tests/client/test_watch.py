"""`poolwise-client watch`, against the real service. Its clock is the tests' own."""

import errno
import hashlib
import json
import os
import shutil
from pathlib import Path

import httpx
import pytest

from poolwise_client import Refused
from poolwise_client.exports import why_unfinished
from tests.app.batches.bench import Bench as Batch
from tests.app.harness import eventually, free_port
from tests.app.markup import export, rows_of
from tests.client.watching import PATIENCE, SETTLE, Bench, Killed, Wire, on_post, raising

PLATE, OTHER, CLEAR = export(30, 31, None, None), export(None, None, 30, 31), export(*[None] * 4)


@pytest.fixture
def bench(server, tmp_path, capsys):
    return Bench(server, tmp_path / "exports", capsys)


def test_each_export_is_posted_once_and_a_correction_is_followed(bench):
    good, bad = (bench.folder / f"{name} {bench.design}.csv" for name in ("good", "bad"))
    good.write_bytes(PLATE)
    bad.write_bytes(export(30))
    results = bench.folder / "results"

    assert bench.once().exit_code == 1
    calls = rows_of((results / f"{good.name}.csv").read_bytes())
    assert [row["result"] for row in calls] == ["presumptive positive"] + ["negative"] * 5
    assert b"Presumptive positive" in (results / f"{good.name}.html").read_bytes()
    assert "2 (A2)" in (results / f"{bad.name}.error.txt").read_text()

    bad.write_bytes(export(None, None, None, None))
    (results / f"{good.name}.sent").unlink()
    assert bench.once().exit_code == 0
    assert not list(results.glob("*.error.txt"))
    assert bench.stored() == 2


def test_a_file_is_sent_only_once_it_has_lain_unchanged_whatever_its_own_time(bench):
    watcher = bench.start()
    for content in (OTHER, CLEAR, PLATE):
        bench.file.write_bytes(content)
        os.utime(bench.file, (0, 0))
        bench.run(watcher, SETTLE - 1)
        assert bench.stored() == 0
    bench.run(watcher, 1)
    assert (bench.flagged(), bench.stored()) == (["a"], 1)


@pytest.mark.parametrize("reading", [{}, {"allow_missing": True}, {"allow_missing": ["true"]}])
def test_a_writer_may_pause_at_any_byte(bench, reading):
    watcher = bench.start(**reading)
    for length in range(len(OTHER)):
        bench.file.write_bytes(OTHER[:length])
        bench.run(watcher, PATIENCE - 1)
    assert bench.stored() == 0
    bench.file.write_bytes(OTHER)
    bench.run(watcher)
    assert (bench.flagged(), bench.stored()) == (["f"], 1)
    assert not bench.result("error.txt").exists()


@pytest.mark.parametrize(
    ("content", "doubt"), [(PLATE.rstrip(), "last line"), (export(30, 31, None), "lack wells")]
)
def test_a_file_that_only_looks_cut_short_is_sent_after_the_longer_wait(bench, content, doubt):
    bench.file.write_bytes(content)
    watcher = bench.start(allow_missing=True)
    assert doubt in bench.run(watcher)
    assert bench.stored() == 0
    bench.run(watcher, PATIENCE)
    assert "a" in bench.flagged()


@pytest.mark.parametrize(
    ("content", "neighbour", "whole"),
    [
        ("A1,30\r\n".encode("utf-16"), "other.csv.part", True),
        ("A1,3".encode("utf-16"), "", False),
        (b"PK\x03\x04sheet\0\0", "run.csv.bak", True),
        (b"\xd0\xcf\x11\xe0" + bytes(4092), "", False),
        (PLATE, ".~lock.run.csv#", False),
        (PLATE, "run.csv.part", False),
    ],
    ids=range(6),
)
def test_the_signs_of_an_unfinished_file(content, neighbour, whole):
    assert (why_unfinished("run.csv", content, ["run.csv", neighbour]) is None) == whole


def test_each_skip_is_said_once_and_names_cannot_steer_the_terminal(bench, api):
    skipped = {
        "notes\u202e.txt": r"notes\u202e.txt: skipped: its name holds no design's id",
        f"~${bench.file.name}": "lock file",
        f"{bench.design}.TMP": "TMP: skipped: it is a temporary",
        f"{bench.design} {api.design()['id']}.csv": "several designs",
        f"short {bench.design}.csv": "refused: The file lacks",
        f"dsn_{'0' * 26}.csv": "no design with",
    }
    for name in skipped:
        (bench.folder / name).write_bytes(export(30))
    (bench.folder / f"empty {bench.design}.csv").touch()
    (bench.folder / "archive").mkdir()
    watcher = bench.start()
    said = bench.run(watcher)
    assert len(said.splitlines()) == len(skipped) + 2
    assert [
        cause for cause in [*skipped.values(), "empty", "not a file"] if cause not in said
    ] == []
    (bench.folder / "notes\u202e.txt").write_bytes(b"more")
    assert bench.run(watcher, 1000) == ""


def test_stale_calls_go_as_soon_as_the_file_changes_and_a_return_is_a_new_plate(bench):
    watcher = bench.start()
    for count, (content, flagged) in enumerate([(PLATE, ["a"]), (OTHER, ["f"]), (PLATE, ["a"])], 1):
        bench.file.write_bytes(content)
        watcher.sweep()
        assert bench.flagged() is None and not bench.result("html").exists()
        bench.run(watcher)
        assert (bench.flagged(), bench.stored()) == (flagged, count)


def test_a_file_that_changes_while_it_is_decoded_does_not_get_those_calls(bench):
    bench.file.write_bytes(PLATE)
    watcher = bench.start()
    bench.wire.after = lambda r: r.url.path.endswith(".csv") and bench.file.write_bytes(OTHER)
    bench.run(watcher)
    assert (bench.flagged(), bench.stored()) == (None, 1)


def test_a_change_that_the_share_hides_is_found(bench, monkeypatch):
    bench.file.write_bytes(PLATE)
    watcher, before, stat = bench.start(), bench.file.stat(), Path.stat
    monkeypatch.setattr(Path, "stat", lambda p, **k: before if p == bench.file else stat(p, **k))
    bench.run(watcher)
    bench.file.write_bytes(OTHER)
    bench.run(watcher, 300)
    assert bench.flagged() is None


def test_stale_calls_that_are_held_open_are_named_and_hold_the_new_plate_back(bench, monkeypatch):
    bench.file.write_bytes(PLATE)
    watcher, unlink = bench.start(), Path.unlink
    bench.run(watcher)
    bench.file.write_bytes(OTHER)
    held = raising(PermissionError(errno.EACCES, "in use"))
    with monkeypatch.context() as patch:
        patch.setattr(
            Path, "unlink", lambda p, **k: (held if p.suffix == ".csv" else unlink)(p, **k)
        )
        assert bench.run(watcher).count("STALE") == 1
        assert (bench.result("html").exists(), bench.stored()) == (False, 1)
    bench.run(watcher)
    assert bench.flagged() == ["f"]


def test_a_file_that_its_writer_holds_loses_its_calls_until_it_can_be_read(bench, monkeypatch):
    bench.file.write_bytes(PLATE)
    bench.run(bench.start())
    watcher = bench.start()
    with monkeypatch.context() as patch:
        patch.setattr(hashlib, "file_digest", raising(PermissionError(errno.EACCES, "in use")))
        assert bench.run(watcher).count("in use") == 1
        assert bench.flagged() is None
    bench.run(watcher)
    assert (bench.flagged(), bench.stored()) == (["a"], 1)


def test_a_restart_sends_nothing_again_but_tries_a_refused_file_with_its_new_options(bench):
    both = bench.folder / f"both {bench.design}.csv"
    both.write_bytes(OTHER + export(*[None] * 4, target="N2").partition(b"\n")[2])
    bench.file.write_bytes(PLATE)
    assert "(here: --target)" in bench.run(bench.start())
    assert "already sent, with other options" in bench.run(bench.start(target=["N1"]))
    assert (bench.flagged(), bench.flagged(both), bench.stored()) == (["a"], ["f"], 2)
    assert not bench.result("error.txt", both).exists()


def test_a_watcher_killed_after_sending_stores_nothing_more(bench):
    bench.file.write_bytes(PLATE)
    bench.wire.after = on_post(raising(Killed))
    with pytest.raises(Killed):
        bench.run(bench.start())
    assert (bench.flagged(), bench.stored()) == (None, 1)
    del bench.wire.after
    assert "stored already, under other options" in bench.run(bench.start(ct_cutoff=38))
    bench.run(bench.start())
    assert (bench.flagged(), bench.stored()) == (["a"], 1)


def test_a_second_watcher_in_the_middle_of_the_first_stores_nothing_more(bench):
    first, wire, bench.wire = bench.start(), bench.wire, Wire()
    second = bench.start()
    wire.before = lambda request: request.method == "POST" and bench.run(second)
    for count, content in enumerate([PLATE, OTHER], 1):
        bench.file.write_bytes(content)
        bench.run(first)
        assert bench.stored() == count
    assert bench.flagged() == ["f"]


def test_a_service_that_is_down_is_named_once_and_waited_for(bench):
    bench.file.write_bytes(PLATE)
    watcher = bench.start()
    bench.wire.before = raising(httpx.ConnectError("down"))
    assert (bench.run(watcher) + bench.run(watcher, 100)).count("no answer from") == 1
    del bench.wire.before
    eventually(lambda: bench.run(watcher, 100))
    assert (bench.flagged(), bench.stored()) == (["a"], 1)


def test_a_plate_overwritten_while_the_service_is_down_is_kept_and_named(bench):
    bench.file.write_bytes(PLATE)
    watcher = bench.start()
    bench.wire.before = raising(httpx.ConnectError("down"))
    bench.run(watcher)
    bench.file.write_bytes(CLEAR)
    del bench.wire.before
    said = bench.run(watcher)
    [kept] = bench.folder.glob("results/*.unsent")
    assert kept.read_bytes() == PLATE and kept.name in said
    bench.file.write_bytes(OTHER)
    assert ".unsent" not in bench.run(watcher)
    assert bench.stored() == 2


def test_a_renamed_file_is_not_sent_again_to_its_own_cohort_or_the_next(bench, api):
    file, today = bench.folder / "monday.csv", api.design()["id"]
    file.write_bytes(PLATE)
    bench.run(bench.start(bench.design))
    for design, name in ((bench.design, "done.csv"), (today, "filed.csv")):
        was, file = file.name, file.rename(bench.folder / name)
        assert f"already sent to {bench.design} as {was}" in bench.run(bench.start(design))
        assert "already sent" in bench.run(bench.start(design))
    assert (bench.stored(), bench.stored(today), bench.flagged(file)) == (1, 0, None)
    copy = shutil.copy2(file, bench.folder / "copy.csv")
    bench.run(bench.start(today))
    assert (bench.stored(today), bench.flagged(copy)) == (1, ["a"])


def test_a_rename_that_corrects_the_design_withdraws_the_other_cohorts_calls(bench, api):
    bench.file.write_bytes(PLATE)
    watcher, right = bench.start(), api.design()["id"]
    bench.run(watcher)
    corrected = bench.file.rename(bench.folder / f"run {right}.csv")
    assert "those calls are withdrawn" in bench.run(watcher)
    assert (bench.flagged(), bench.flagged(corrected), bench.stored(right)) == (None, ["a"], 1)


def test_under_one_design_the_same_bytes_with_another_name_are_another_plate(bench, api):
    for name in ("monday.csv", "tuesday.csv", f"{api.design()['id']}.csv"):
        (bench.folder / name).write_bytes(CLEAR)
    assert "another design's id" in bench.run(bench.start(bench.design))
    assert bench.stored() == 2


def test_a_file_of_the_last_cohort_never_goes_to_the_next(bench, api):
    sent, *unsent = (bench.folder / f"{name}.csv" for name in "abc")
    sent.write_bytes(CLEAR)
    bench.run(bench.start(f"dsn_{'0' * 26}"))
    bench.run(bench.start(bench.design))
    for file in unsent:
        file.write_bytes(PLATE)
    bench.wire.before = raising(httpx.ConnectError("down"))
    bench.run(bench.start(bench.design))
    del bench.wire.before

    today = api.design()["id"]
    watcher = bench.start(today)
    said = bench.run(watcher)
    assert f"already sent to {bench.design}" in said and said.count("Rename it") == 2
    assert bench.flagged(sent) == []
    os.utime(sent, (0, 0))
    assert "Rename it" in bench.run(watcher)
    assert (bench.flagged(sent), bench.stored(today)) == (None, 0)


def test_one_plate_of_several_is_refused_even_where_wells_may_be_missing(bench, api):
    free = [f"{row}{column}" for row in "ABCDEFGH" for column in range(1, 13)][2:]
    design = api.design(plate={"skip": free})["id"]
    (bench.folder / "run.csv").write_bytes(export(30, 31))
    assert "2 plates" in bench.run(bench.start(design, allow_missing=True), PATIENCE)
    assert bench.stored(design) == 0


def test_a_folder_that_vanishes_is_waited_for_and_not_made_again(bench):
    bench.file.write_bytes(PLATE)
    watcher = bench.start()
    watcher.sweep()
    away = bench.folder.rename(bench.folder.with_name("away"))
    assert bench.run(watcher).count("cannot read") == 1
    away.rename(bench.folder)
    assert "is back" in bench.run(watcher)
    assert bench.flagged() == ["a"]


def test_nothing_is_sent_that_cannot_be_noted(bench, tmp_path, monkeypatch):
    bench.file.write_bytes(PLATE)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "mkdir", raising(OSError(errno.EROFS, "read-only")))
        assert "read-only" in bench.run(bench.start())
        assert "--results" in bench.once().stderr
    assert bench.stored() == 0
    assert bench.once("--results", bench.folder).exit_code == 2
    assert bench.once("--results", tmp_path / "calls").exit_code == 0
    assert list(bench.folder.iterdir()) == [bench.file]


def test_a_plate_that_the_old_script_sent_is_not_sent_again(bench):
    bench.file.write_bytes(PLATE)
    asked = [bench.design, {"target": ["N1"], "ct_cutoff": 38.0, "threshold": None}]
    bench.result("sent").parent.mkdir()
    bench.result("sent").write_text(hashlib.sha256(json.dumps(asked).encode() + PLATE).hexdigest())
    bench.result("csv").write_text("its calls")
    assert "already sent" in bench.once("--target", "N1", "--ct-cutoff", "38").stderr
    assert (bench.result("csv").read_text(), bench.stored()) == ("its calls", 0)


def test_the_format_is_that_of_what_is_printed_and_a_key_sets_instruments_apart(bench, tmp_path):
    bench.file.write_bytes(PLATE)

    def printed(format, *words):
        return bench.once("--results", tmp_path / format, "--format", format, *words).stdout

    assert printed("text").splitlines()[:2] == [
        bench.file.name,
        "sample  result                probability",
    ]
    assert len(rows_of(printed("csv").encode())) == 6
    assert bench.stored() == 1
    (line,) = printed("json", "--idempotency-key", "Gerät 2").splitlines()
    assert (json.loads(line)["result"]["defectives"], bench.stored()) == (["a"], 2)


def test_once_ends_without_a_service_and_without_a_file_that_keeps_growing(bench, monkeypatch):
    bench.file.write_bytes(PLATE)
    assert bench.once("--url", f"http://127.0.0.1:{free_port()}", "--retries", 0).exit_code == 1

    def grow(_):
        bench.time += 1
        bench.file.write_bytes(bench.file.read_bytes() + b"\n")

    monkeypatch.setattr("poolwise_client.watch.time.sleep", grow)
    assert bench.start().run(once=True) == 1
    assert "still being written" in bench.capsys.readouterr().err


@pytest.mark.slow
def test_with_keys_a_wrong_one_ends_the_watch_and_a_reader_waits_for_the_worker(
    lab, tmp_path, capsys
):
    server = lab.serve(worker=False)
    bench = Bench(server, tmp_path / "exports", capsys)
    admin = lab.run("keys", "create", "--name", "admin", "--role", "admin").stdout.strip()
    server.client.headers["Authorization"] = f"Bearer {admin}"
    reader = server.client.post("/v1/keys", json={"name": "pc", "role": "reader"}).json()["key"]

    wrong = bench.once("--api-key", "wrong")
    assert wrong.exit_code == 1 and "POOLWISE_API_KEY" in wrong.stderr
    bench.file.write_bytes(PLATE)
    with pytest.raises(Refused):
        bench.run(bench.start())
    assert not bench.result("error.txt").exists()

    batch = Batch(server.client)
    of_batch = bench.folder / f"{batch.batch['id']}.csv"
    of_batch.write_text(batch.export({"N1": ["s1"]}))
    assert bench.once("--api-key", reader, "--wait-s", 0).exit_code == 3
    lab.worker()
    assert bench.once("--api-key", reader).exit_code == 0
    assert (bench.flagged(), bench.stored()) == (["a"], 1)
    assert bench.flagged(of_batch) == ["s1", "s2", "s3", "s4"]
