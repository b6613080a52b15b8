"""A batch from its first plate to its last result."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from tests.app.batches.bench import DORFMAN, PERFECT, Bench
from tests.app.harness import SMALL, refusal

MULTIPLEX = {"flu A": {"targets": ["FluA"]}, "COVID": {"targets": ["N1", "N2"]}}


def test_two_rounds_take_every_sample_to_a_final_result(api):
    bench = Bench(api)
    assert (bench.status, bench.batch["revision"], bench.batch["tests_used"]) == (
        "awaiting_readout",
        0,
        0,
    )
    assert bench.batch["analytes"]["default"]["assay"]["specificity"] == 0.995
    assert "awaits its plate" in refusal(api.post(f"{bench.path}/rounds"), 409)["detail"]

    bench.post(positive_pools=["A2"])
    assert (bench.status, bench.batch["revision"], bench.batch["next_round_tests"]) == (
        "needs_round",
        1,
        4,
    )
    assert bench.having("pending") == {"s5", "s6", "s7", "s8"}
    assert [pool["samples"] for pool in bench.next_round()["rounds"][1]["pools"]] == [
        ["s5"],
        ["s6"],
        ["s7"],
        ["s8"],
    ]

    batch = bench.post(y=[0, 1, 0, 0])
    assert (batch["status"], batch["tests_used"], batch["transfers"]) == ("complete", 8, 20)
    assert (batch["counts"]["positive"], batch["counts"]["negative"], batch["warnings"]) == (
        1,
        15,
        [],
    )
    lines = bench.lines()
    assert all(line["final"] and not line["corrected"] for line in lines.values())
    shown = [
        (lines[id]["result"], lines[id]["basis"], lines[id]["revision"]) for id in ("s1", "s6")
    ]
    assert shown == [("negative", "pooled", 1), ("positive", "individual", 2)]
    assert "every result is final" in refusal(api.post(f"{bench.path}/rounds"), 409)["detail"]


@pytest.mark.parametrize("max_rounds", [2, 3, 4])
def test_a_chosen_scheme_finds_everyone_within_its_limits(api, max_rounds):
    body = {"n_samples": 120, "prior": DORFMAN["prior"], "assay": PERFECT, "max_rounds": max_rounds}
    infected = {"7", "8", "90"}
    bench = Bench(api, body, matrix={"max_pool_size": 12, "seed": 1}).finish(infected)
    assert (bench.having("positive"), len(bench.having("negative"))) == (infected, 117)
    assert len(bench.batch["rounds"]) <= max_rounds and bench.batch["tests_used"] < 50
    assert max(len(p["samples"]) for each in bench.batch["rounds"] for p in each["pools"]) <= 12


def test_with_one_round_positives_stay_presumptive_and_doubts_end_inconclusive(api):
    assert Bench(api, SMALL, assay=PERFECT, max_rounds=1).finish({"a"}).having(
        "presumptive_positive"
    ) == {"a"}
    assert len(Bench(api, max_rounds=1).finish({"s1"}).having("inconclusive")) == 4
    unconfirmed = Bench(api, SMALL, assay=PERFECT, confirm_positives=False).finish({"a"})
    assert (unconfirmed.having("positive"), len(unconfirmed.batch["rounds"])) == ({"a"}, 1)


def test_a_later_round_draws_each_tube_from_where_it_stood_and_keeps_the_controls(api):
    bench = Bench(api, plate={"controls": {"negative": ["A1"]}}, reading={"ct_cutoff": 36})
    bench.post(y=[0, 0, 0, 1], controls={"A1": 0})
    design = api.get(f"/v1/designs/{bench.next_round()['rounds'][1]['design_id']}").json()
    assert (design["batch_id"], design["round"], design["reading"]["ct_cutoff"]) == (
        bench.batch["id"],
        2,
        36,
    )
    assert design["pools"][0]["well"] == "A2"

    def sources(design_id, **options):
        text = api.get(f"/v1/designs/{design_id}/worklist", params=options).text
        rows = list(csv.DictReader(io.StringIO(text)))
        return {
            tuple(v for k, v in row.items() if k.lower().startswith(("source", "sample")))
            for row in rows
        }

    for options in ({}, {"format": "echo", "volume_ul": 0.5}):
        later = sources(design["id"], **options)
        assert len(later) == 4 and later < sources(bench.batch["rounds"][0]["design_id"], **options)
    outside = api.decode(design, y=[0] * 4, controls={"A1": 0})
    assert outside["result"]["warnings"][0]["code"] == "posted_outside_batch"


def test_amendments_add_up_and_a_later_one_overrules_an_earlier(api):
    bench = Bench(api)
    bench.post(y=[1, 0, 0, 0])
    bench.amend(confirmed={"s1": True})
    bench.amend(confirmed={"s2": False, "s3": "inconclusive"}, absent=["s9"])
    assert [bench.lines()[id]["result"] for id in ("s1", "s2", "s3", "s9")] == [
        *("positive", "negative", "inconclusive", "not_tested")
    ]
    assert (bench.lines()["s9"]["probability"], bench.lines()["s9"]["corrected"]) == (None, True)
    bench.amend(confirmed={"s3": True, "s4": False}, present=["s9"])
    assert (bench.status, bench.having("positive"), bench.having("not_tested")) == (
        "complete",
        {"s1", "s3"},
        set(),
    )
    revision = bench.batch["revision"]
    assert bench.amend(confirmed={"s1": True})["revision"] == revision
    assert bench.amend(confirmed={"s4": None})["status"] == "needs_round"

    items = api.get(f"{bench.path}/history", params={"sample_id": "s3"}).json()["items"]
    changes = [(c["previous"], c["result"]) for item in items for c in item["changes"] or ()]
    assert changes == [
        ("pending", "pending"),
        ("pending", "inconclusive"),
        ("inconclusive", "positive"),
    ]
    assert [item["reason"] for item in items if item["kind"] == "amendment"] == [
        "A slip at the bench."
    ] * 5


def test_a_round_posted_again_replaces_its_readings_even_after_a_later_round(api):
    bench = Bench(api, max_rounds=3, assay=PERFECT)
    bench.post(y=[0, 0, 0, 0], absent=["s16"])
    assert bench.status == "complete"
    bench.post(y=[1, 0, 0, 0])
    assert (bench.status, bench.lines()["s1"]["corrected"]) == ("needs_round", True)
    bench.finish({"s1"}).post(1, y=[1, 1, 0, 0])
    assert bench.status == "held"
    bench.amend(accept_round=1)
    assert bench.having("negative").isdisjoint({"s5", "s6", "s7", "s8"})
    assert (bench.having("positive"), bench.having("not_tested")) == ({"s1"}, {"s16"})


def test_a_correction_after_the_last_round_withdraws_the_result_that_it_undermines(api):
    bench = Bench(api).finish({"s1"})
    bench.amend(corrections=[{"round": 1, "sample": "s5", "add": ["A1"], "remove": ["A2"]}])
    assert (bench.having("inconclusive"), bench.lines()["s5"]["corrected"]) == ({"s5"}, True)
    bench.amend(corrections=[{"round": 2, "sample": "s5", "add": [2]}])
    assert (bench.status, len(bench.having("negative"))) == ("complete", 15)


def test_a_single_test_that_contradicts_the_pools_is_shown(api):
    bench = Bench(api).finish(set())
    bench.amend(confirmed={"s2": True})
    assert (
        bench.having("positive") == {"s2"} and "s2" in bench.warnings["positive_in_negative_pool"]
    )
    nobody = Bench(api)
    nobody.post(y=[1, 0, 0, 0])
    assert "Round 1" in nobody.finish(set()).warnings["unexplained_pools"]


def test_a_failed_control_holds_the_plate_until_it_is_accepted(api):
    bench = Bench(api, plate={"controls": {"positive": ["H12"]}})
    assert (
        "no plate yet"
        in refusal(
            api.post(f"{bench.path}/amendments", json={"reason": "r", "accept_round": 1}), 409
        )["detail"]
    )
    bench.post(y=[1, 0, 0, 0], controls={"H12": 0})
    assert (bench.status, bench.batch["rounds"][0]["status"]) == ("held", "held")
    assert len(bench.having("pending")) == 16 and "H12" in bench.warnings["control_failed"]
    assert "is held" in refusal(api.post(f"{bench.path}/rounds"), 409)["detail"]
    bench.amend("The control was left out.", accept_round=1)
    assert (bench.status, len(bench.having("negative"))) == ("needs_round", 12)
    assert "round_accepted" in bench.warnings


def test_a_plate_sent_to_the_wrong_batch_is_held_there_and_welcome_in_its_own(api):
    body = {"n_samples": 200, "prior": DORFMAN["prior"], "n_pools": 60}
    own, wrong = (
        Bench(api, body, matrix={"method": "balanced", "pools_per_sample": 5, "seed": seed})
        for seed in (1, 2)
    )
    content = own.export({"N1": {"3", "77", "150"}})
    assert wrong.post_file(content)["status"] == "held" and "plate_rejected" in wrong.warnings
    assert own.post_file(content)["status"] == "needs_round"
    assert wrong.amend(discard_round=1)["status"] == "awaiting_readout"
    assert wrong.post_file(wrong.export({"N1": set()}))["status"] == "complete"


def test_yesterdays_file_is_held_and_leaves_the_results_as_they_were(api):
    monday, tuesday = Bench(api, name="Monday's"), Bench(api)
    content = monday.export({"N1": {"s1"}})
    monday.post_file(content)
    revision = tuesday.post_file(tuesday.export({"N1": {"s16"}}))["revision"]
    assert tuesday.post_file(content)["status"] == "held"
    assert monday.batch["id"] in tuesday.warnings["file_seen_before"]
    assert tuesday.batch["revision"] == revision and "s16" in tuesday.having("pending")


def test_one_upload_gives_each_analyte_its_result_and_the_rounds_serve_them_all(api):
    bench, infected = Bench(api, analytes=MULTIPLEX), {"FluA": {"s1"}, "N1": set(), "N2": {"s16"}}
    content = bench.export(infected)
    ids = bench.post_file(content)["rounds"][0]["readout_ids"]
    assert [api.get(f"/v1/readouts/{id}/file").text for id in ids.values()] == [content] * 2
    assert len(bench.next_round()["rounds"][1]["pools"]) == 8
    said = refusal(api.post(bench.readouts(), json={"y": [0] * 8}))["detail"]
    assert '"flu A", "COVID"' in said
    flu, covid = ([30 if lit else None for lit in bench.signs({id})] for id in ("s1", "s16"))
    bench.post(analytes={"flu A": {"ct": flu}, "COVID": {"ct": covid}}, ct_cutoff=35)
    assert (bench.having("positive", "flu A"), bench.having("positive", "COVID")) == (
        {"s1"},
        {"s16"},
    )
    assert (bench.status, bench.batch["counts"]["negative"]) == ("complete", 30)
    bench.amend(confirmed={"s2": {"flu A": True}, "COVID": {"s15": True}})
    assert bench.batch["counts_by_analyte"]["flu A"]["positive"] == 2
    assert bench.having("positive", "COVID") == {"s15", "s16"}
    unsaid = api.post(f"{bench.path}/amendments", json={"reason": "r", "confirmed": {"s3": True}})
    assert "which analyte" in refusal(unsaid)["detail"]


def test_a_recent_prior_learns_from_its_own_series_finished_batches(api):
    body = {"n_samples": 64, "prior": {"kind": "recent", "prevalence": 0.005}, "assay": PERFECT}
    first = Bench(api, body, series="learning ward")
    assert (
        Bench(api, body, series="learning ward").batch["analytes"]["default"]["learned"]["cohorts"]
        == 0
    )
    first.finish({str(number) for number in range(1, 65, 5)})
    learned = Bench(api, body, series="learning ward").batch["analytes"]["default"]["learned"]
    assert learned["cohorts"] == 1 and learned["prevalence"] > 0.05
    other = Bench(api, body, series="another ward").batch
    assert other["analytes"]["default"]["learned"]["prevalence"] == 0.005


def test_a_batch_adopts_a_design_which_then_outlives_it(api):
    design = api.design()
    bench = Bench(api, {"design_id": design["id"]}).finish({"a"})
    first, second = (each["design_id"] for each in bench.batch["rounds"])
    assert (first, bench.having("positive")) == (design["id"], {"a"})
    for id in (first, second):
        assert "round of a batch" in refusal(api.delete(f"/v1/designs/{id}"), 409)["detail"]
    assert api.delete(bench.path).status_code == 204
    after = [bench.path, f"/v1/designs/{first}", f"/v1/designs/{second}"]
    assert [api.get(path).status_code for path in after] == [404, 200, 404]


def test_batches_and_results_are_found_by_sample_series_status_day_and_name(api):
    ids = [f"found/{number}" for number in range(16)]
    done = Bench(api, samples=ids, series="found", name="Found 1").finish({"found/3"})
    waiting = Bench(api, samples=ids, series="found")
    today = datetime.now(UTC).date()

    def listed(**filters):
        return [each["id"] for each in api.everything("/v1/batches", limit=1, **filters)]

    both = [waiting.batch["id"], done.batch["id"]]
    assert listed(sample_id="found/3") == both
    assert (
        listed(series="found", **{"from": today - timedelta(1), "to": today + timedelta(1)}) == both
    )
    assert listed(series="found", status="complete") == both[1:]
    assert listed(series="found", to=today - timedelta(2)) == []
    lines = api.everything("/v1/batch-results", sample_id="found/3")
    assert [(line["batch_id"], line["result"]) for line in lines] == list(
        zip(both, ["pending", "positive"], strict=True)
    )
    for name in ("Found 1", done.batch["id"], done.batch["rounds"][1]["design_id"]):
        assert [each["id"] for each in api.everything("/v1/batch-lookup", batch=name)] == both[1:]


def test_posts_at_one_moment_lose_no_amendment_and_make_no_round_twice(api):
    bench = Bench(api)
    bench.post(y=[1, 1, 1, 0])
    with ThreadPoolExecutor(8) as threads:
        made = threads.map(lambda _: api.post(f"{bench.path}/rounds").status_code, range(8))
        assert sorted(made) == [201] + [409] * 7
        bodies = [{"reason": "r", "confirmed": {f"s{n}": n == 5}} for n in range(1, 13)]
        sent = threads.map(lambda body: api.post(f"{bench.path}/amendments", json=body), bodies)
        assert {response.status_code for response in sent} == {202}
    batch = api.get(bench.path, params={"wait": 60}).json()
    assert (batch["status"], len(batch["rounds"]), bench.having("positive")) == (
        "complete",
        2,
        {"s5"},
    )


def test_a_request_repeated_with_its_key_stores_nothing_more(api):
    bench = Bench(api)
    bench.post(y=[1, 0, 0, 0])
    key = {"Idempotency-Key": bench.batch["id"]}
    with ThreadPoolExecutor(4) as threads:
        answers = list(
            threads.map(lambda _: api.post(f"{bench.path}/rounds", headers=key), range(4))
        )
    assert [(each.status_code, len(each.json()["rounds"])) for each in answers] == [(201, 2)] * 4


def test_a_plan_sets_the_choice_beside_the_classic_schemes_and_stores_nothing(api):
    body = {"n_samples": 200, "prior": DORFMAN["prior"], "series": "only planned"}
    plan = api.post("/v1/batch-plans", json=body).json()
    tests = {
        (o["scheme"], o["max_rounds"]): o["tests_per_sample"]["value"] for o in plan["options"]
    }
    assert {rounds for _, rounds in tests} == {1, 2, 3} and tests["single", 1] == 1
    assert plan["chosen"]["tests_per_sample"]["value"] <= tests["dorfman", 2]
    assert api.everything("/v1/batches", series="only planned") == []


@pytest.mark.parametrize(
    ("changes", "pointer", "said"),
    [
        ({"prior": None}, "/prior", "required"),
        ({"prior": {"kind": "recent", "prevalence": 0.01}}, "/series", "give series"),
        ({"max_rounds": 5}, "/max_rounds", "4"),
        ({"design_id": "dsn_0"}, "/samples", "does not go with design_id"),
        ({"analytes": {"a/b": {"assay": {"sensitivity": 0.001}}}}, "/analytes/a~1b/assay", "sum"),
        (
            {"analytes": {"x": {"prior": {"kind": "independent", "prevalence": [0.1]}}}},
            "/analytes/x/prior/prevalence",
            "16",
        ),
    ],
)
def test_a_batch_that_cannot_be_is_refused(api, changes, pointer, said):
    problem = refusal(api.post("/v1/batches", json=DORFMAN | changes))
    assert problem["errors"][0]["pointer"] == pointer and said in problem["detail"]


def test_an_amendment_or_a_plate_that_cannot_be_is_refused_and_leaves_no_trace(api):
    bench = Bench(api)
    for body, said in [
        ({"absent": ["s1"], "reason": " "}, "reason"),
        ({}, "needs one of"),
        ({"absent": ["nobody"]}, "nobody"),
        ({"absent": ["S1"]}, "only in case"),
        ({"confirmed": {"s1": "positive"}}, "true for positive"),
        ({"confirmed": {"nobody": True}}, "nobody"),
        ({"confirmed": {"s1": {"flu": True}}}, '"flu"'),
        ({"corrections": [{"round": 2, "sample": "s1", "add": [2]}]}, "1 round so far"),
    ]:
        assert (
            said
            in refusal(api.post(f"{bench.path}/amendments", json={"reason": "r"} | body))["detail"]
        )
    assert "no round 2" in refusal(api.post(bench.readouts(2), json={"y": [0] * 4}), 404)["detail"]
    assert "4 pools" in refusal(api.post(bench.readouts(), json={"y": [0] * 3}))["detail"]
    assert (
        "lacks"
        in refusal(api.post(f"{bench.readouts()}/file", content="Well,Ct\nA1,30\nA2,31\n"))[
            "detail"
        ]
    )
    assert [item["kind"] for item in api.get(f"{bench.path}/history").json()["items"]] == ["round"]


def test_a_batch_with_cts_gives_each_positives_own_and_says_what_it_could_miss(api):
    bench = Bench(api, assay={"ct": {}})
    bench.post(ct=[24.0, None, None, None])
    assert bench.batch["detection"]["default"]["detection_limit_ct"] == pytest.approx(34.5)
    bench.amend(confirmed={"s3": False, "s4": False})
    bench.next_round()
    bench.post(ct=[22.1, None])
    line = bench.lines()["s1"]
    assert (bench.status, line["result"]) == ("complete", "positive")
    assert 20.5 < line["ct"]["low"] < 22 < line["ct"]["high"] < 23.5
    assert bench.lines()["s2"]["ct"] is None


def test_a_shifted_plate_of_dorfmans_pools_is_told_by_its_outline(api):
    bench = Bench(api, samples=None, n_samples=56)
    wells = [f"{row}{column}" for row in "ABC" for column in range(1, 13)]
    rows = (f"{well},{25.25 if well in ('B1', 'B8') else 'Undetermined'}\n" for well in wells)
    assert bench.post_file("Well,Ct\n" + "".join(rows))["status"] == "held"
    assert "shifted by a row down" in bench.warnings["plate_rejected"]


def test_files_whose_names_give_another_order_of_plates_are_refused(api):
    bench = Bench(api, plate={"pool_wells": ["A1", "A2", "2:A1", "2:A2"]})
    files = [
        ("file", (f"run plate{n}.csv", f"Well,Ct\nA1,2{n}\nA2,Undetermined\n")) for n in (2, 1)
    ]
    assert "is plate 2" in refusal(api.post(f"{bench.readouts()}/file", files=files))["detail"]


def test_a_later_round_that_does_not_follow_from_the_first_is_held(api):
    bench = Bench(api)
    bench.post(y=[1, 1, 1, 0])
    bench.next_round()
    assert bench.post(y=[0] * 12)["status"] == "held"
    right = bench.signs({"s4", "s5", "s9"})
    assert bench.post(y=[0, *right[:-1]])["status"] == "held"
    assert "a column to the right" in bench.warnings["plate_rejected"]
    assert bench.post(y=right)["status"] == "complete"


def test_a_confirmation_outlasts_an_absence_but_not_a_later_single_test_against_it(api):
    bench = Bench(api)
    bench.post(y=[1, 0, 0, 0])
    bench.next_round()
    bench.amend(confirmed={"s3": False, "s4": "inconclusive", "s16": True})
    bench.amend(absent=["s16"])
    bench.post(y=[0, 0, 1, 0])
    assert (bench.having("inconclusive"), bench.having("positive")) == ({"s3"}, {"s16"})
    assert "s3" in bench.warnings["single_tests_disagree"]
    bench.amend(confirmed={"s3": True})
    assert bench.having("positive") == {"s3", "s16"}


def test_a_tube_still_marked_absent_is_pointed_out(api):
    bench = Bench(api)
    bench.post(y=[1, 0, 0, 0])
    bench.next_round()
    bench.post(y=[0, 0, 1, 0], absent=["s3"])
    assert "pool 3 (A3)" in bench.warnings["absent_yet_positive"]
    added = {"reason": "r", "corrections": [{"round": 2, "sample": "s3", "add": [1]}]}
    assert "present" in refusal(api.post(f"{bench.path}/amendments", json=added))["detail"]
    bench.amend(present=["s3"])
    assert bench.having("positive") == {"s3"}


def test_one_late_replicate_makes_no_single_test_positive(api):
    bench = Bench(api, assay={"ct": {}})
    bench.post(ct=[30, None, None, None])
    bench.next_round()
    bench.post(ct=[[27.9, 28.1], [39.2, None, None], None, None])
    assert bench.having("positive") == {"s1"}


def test_a_risk_of_zero_clears_nobody_in_a_positive_pool(api):
    bench = Bench(api, prior={"kind": "independent", "prevalence": [0] + [0.02] * 15})
    assert bench.finish({"s1"}).having("positive") == {"s1"}
