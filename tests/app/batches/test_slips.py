"""Histories with a slip in them: none may end complete and wrong."""

import csv
import io

import pytest

from app.labfiles.wells import Well, all_wells, parse_well
from tests.app.batches.bench import PERFECT, Bench
from tests.app.harness import Lab, refusal

#: Six of Dorfman's pools: s1 to s4 in A1, s5 to s8 in A2, and so on.
SIX = {
    "samples": [f"s{number}" for number in range(1, 25)],
    "prior": {"kind": "independent", "prevalence": 0.05},
    "matrix": {"method": "dorfman", "pool_size": 4},
}
CONTROLLED = SIX | {"plate": {"controls": {"positive": ["H12"]}}}
PASSED, FAILED = {"controls": {"H12": "positive"}}, {"controls": {"H12": "negative"}}
either_assay = pytest.mark.parametrize("assay", [{}, {"ct": {}}], ids=["plain", "ct"])


def played(api, first, second, body=SIX, **changes):
    bench = Bench(api, body, **changes)
    bench.post(ct=first)
    bench.next_round()
    bench.post(ct=second)
    return bench


def finals(bench, result):
    return {id for id, line in bench.lines().items() if line["final"] and line["result"] == result}


def views(bench):
    return [bench.api.get(f"{bench.path}/{view}").text for view in ("report", "results.csv", "hl7")]


def last_amendment(bench):
    items = bench.api.get(f"{bench.path}/history").json()["items"]
    return max(item["sequence"] for item in items if item["kind"] == "amendment")


# The rounds contradict each other


@either_assay
def test_early_pools_whose_members_are_all_negative_hold_until_one_acceptance(api, assay):
    bench = played(api, [20, None, 22, None, None, None], [None] * 8, assay=assay)
    message = bench.warnings["evidence_conflict"]
    assert (bench.status, finals(bench, "negative")) == ("held", set())
    assert "1 (A1), 3 (A3)" in message and "round 1 or round 2" in message
    assert {each["severity"] for each in bench.batch["warnings"] if each["code"] != "reopened"} == {
        "blocking"
    }
    first = api.post(f"{bench.path}/amendments", json={"reason": "r", "accept_round": 1})
    assert "accept round 2" in refusal(first, 409)["detail"]

    bench.amend("Both were run again, and were negative.", accept_round=2)
    assert (bench.status, len(finals(bench, "negative"))) == ("complete", 24)
    assert set(bench.warnings) - {"ct_misfit"} == {"round_accepted", "unexplained_pools"}
    for text in views(bench):
        assert "for nothing" not in text and "evidence_conflict" not in text
    assert bench.amend(undo=last_amendment(bench))["status"] == "held"


@either_assay
def test_a_weak_member_does_not_account_for_an_early_pool(api, assay):
    bench = played(api, [18, *[None] * 5], [None, 37, None, None], assay=assay)
    assert (bench.status, finals(bench, "positive")) == ("held", set())
    assert bench.post(ct=[None, 37, 16.2, None])["status"] == "complete"


@pytest.mark.parametrize("strongest", [None, 21.5])
def test_a_contaminated_round_of_single_tests_names_nobody(api, strongest):
    late = [35 + number % 7 / 2 for number in range(20)]
    if strongest:
        late[0], late[10] = strongest, strongest + 2
    body = {"n_samples": 100, "prior": {"kind": "independent", "prevalence": 0.01}}
    matrix = {"method": "dorfman", "pool_size": 10}
    bench = played(api, [24, 26, *[None] * 8], late, body, matrix=matrix)
    assert (bench.status, finals(bench, "positive")) == ("held", set())
    assert strongest is None or "contaminated" in bench.warnings["evidence_conflict"]


@either_assay
@pytest.mark.parametrize("earliest", [31, 33, None])
def test_nine_weak_neighbours_of_each_strong_positive_are_not_named(api, assay, earliest):
    body = {"n_samples": 100, "prior": {"kind": "independent", "prevalence": 0.01}}
    bench = Bench(api, body, matrix={"method": "dorfman", "pool_size": 10}, assay=assay)
    bench.post(**{"ct": [27, 27, *[None] * 8]} if earliest else {"y": [1, 1, *[0] * 8]})
    bench.next_round()
    cts = [earliest + at % 7 / 2 if at % 10 else 24 for at in range(20)] if earliest else None
    bench.post(**{"ct": cts} if earliest else {"y": [1] * 20})
    assert (bench.status, finals(bench, "positive")) == ("held", set())
    assert "contaminated" in bench.warnings["evidence_conflict"]


@pytest.mark.parametrize(
    "rerun", [FAILED | {"y": [0] * 8}, PASSED | {"y": [None] * 8, "allow_missing": True}]
)
def test_a_rerun_that_tells_nothing_ends_no_conflict(api, rerun):
    bench = Bench(api, CONTROLLED)
    bench.post(ct=[None, 24, None, 25, None, None], **PASSED)
    bench.next_round()
    bench.post(ct=[None] * 8, **PASSED)
    for _ in range(2):
        assert bench.post(**rerun)["status"] == "held" and "evidence_conflict" in bench.warnings
        assert finals(bench, "negative") == set()
    bench.post(y=[1, 0, 0, None, 1, 0, 0, 0], allow_missing=True, **PASSED)
    assert (bench.status, bench.having("positive")) == ("complete", {"s5", "s13"})


@pytest.mark.parametrize(
    "first", [{"ct": [None, 24, None, 25, None, None]}, {"y": [0, 1, 0, 1, 0, 0]}]
)
def test_single_tests_in_an_amendment_are_weighed_as_a_round_of_them(api, first):
    bench = Bench(api, SIX)
    bench.post(**first)
    tested = bench.having("pending")
    assert bench.amend(confirmed=dict.fromkeys(tested, False))["status"] == "held"
    assert finals(bench, "negative") == tested and len(tested) == 8
    assert bench.amend(accept_round=1)["status"] == "complete"


@pytest.mark.parametrize("infected", [{"s2"}, {"s2", "s11"}, {"s2", "s7"}])
def test_a_shifted_first_round_is_named_and_its_negatives_are_reopened(api, infected):
    bench = Bench(api, SIX)
    right = [24.0 if sign else None for sign in bench.signs(infected)]
    bench.post(ct=[None, *right[:-1]])
    bench.next_round()
    bench.post(ct=[22.0 if sign else None for sign in bench.signs(infected)])
    assert bench.status == "held" and "round 1 or round 2" in bench.warnings["evidence_conflict"]
    assert infected.isdisjoint(finals(bench, "negative")) and "s2" in bench.warnings["reopened"]

    bench.amend(discard_round=2)
    bench.post(1, ct=right, reason="The plate lay a column to the right.")
    assert bench.status == "needs_round" and "round_withdrawn" in bench.warnings
    assert bench.finish(infected).having("positive") == infected


def test_posting_the_round_at_fault_again_ends_a_conflict(api):
    bench = played(api, [None, 24, *[None] * 4], [None] * 4)
    bench.post(1, ct=[24, *[None] * 5])
    assert "evidence_conflict" not in bench.warnings
    assert bench.having("inconclusive") == {"s1", "s2", "s3", "s4"}


@either_assay
def test_a_late_lone_pool_is_only_a_warning(api, assay):
    bench = played(api, [36.5, *[None] * 5], [None] * 4, assay=assay)
    assert (bench.status, set(bench.warnings)) == ("complete", {"unexplained_pools"})


def test_one_lost_positive_among_confirmed_ones_reopens_only_its_pool(api):
    second = [19.1, *[None] * 3, None, 27.2, None, None, None, None, 23.0, None, *[None] * 4]
    bench = played(api, [21, 29, 25, 23, None, None], second)
    assert bench.status == "held" and "pool 4 (A4) of" in bench.warnings["evidence_conflict"]
    assert len(finals(bench, "negative")) == 8
    bench.amend("Its well had failed.", confirmed={"s14": True})
    assert (bench.status, bench.having("positive")) == ("complete", {"s1", "s6", "s11", "s14"})


def test_single_tests_entered_as_amendments_are_held_to_the_pools_too(api):
    bench = Bench(api, SIX)
    bench.post(ct=[20, *[None] * 5])
    bench.amend(confirmed=dict.fromkeys(SIX["samples"][:4], False))
    assert bench.status == "held" and "evidence_conflict" in bench.warnings
    assert bench.amend(accept_round=1)["status"] == "complete"


@pytest.mark.parametrize("other", [None, 32.0])
def test_a_strong_positive_whose_other_well_failed_is_tested_alone(api, other):
    """In an array its row is early, and its column silent. A weak positive may share the row."""
    body = {"n_samples": 36, "prior": {"kind": "independent", "prevalence": 0.02}}
    bench = Bench(api, body, matrix={"method": "array", "pool_size": 6})
    row = bench.pools()[0]["samples"]
    weak = bench.signs({row[1]})
    bench.post(ct=[20.0, *(other if sign else None for sign in weak[1:])])
    assert bench.status == "needs_round" and finals(bench, "negative").isdisjoint(row)


def test_each_analyte_is_checked(api):
    bench = Bench(api, SIX, analytes={"flu": {}, "RSV": {}})
    bench.post(analytes={"flu": {"ct": [25, *[None] * 5]}, "RSV": {"ct": [20, *[None] * 5]}})
    bench.next_round()
    bench.post(analytes={"flu": {"ct": [23, None, None, None]}, "RSV": {"ct": [None] * 4}})
    assert bench.status == "held" and bench.warnings["evidence_conflict"].startswith("RSV: ")


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({}, "held"),
        ({"assay": PERFECT}, "complete"),
        ({"plate": CONTROLLED["plate"]}, "complete"),
        ({"prior": {"kind": "independent", "prevalence": 0.02}}, "complete"),
    ],
)
def test_a_plate_with_no_positive_where_ten_were_expected_needs_a_control(api, changes, status):
    body = {"n_samples": 96, "prior": {"kind": "independent", "prevalence": 0.1}}
    bench = Bench(api, body | changes)
    bench.post(ct=[None] * len(bench.pools()), **(PASSED if "plate" in changes else {}))
    assert bench.status == status


def test_a_later_rounds_file_does_not_replace_the_first_round(api):
    bench = Bench(api, SIX)
    bench.post_file(bench.export({"N1": {"s22"}}))
    bench.next_round()
    rows = (f"{well},N1,{21.5 if str(well) == 'A2' else 'Undetermined'}\n" for well in all_wells())
    bench.post_file("Well,Target,Ct\n" + "".join(rows), 1)
    assert bench.status == "held" and "round 2" in bench.warnings["needs_acceptance"]
    assert "s22" in bench.having("pending")
    assert bench.amend(discard_round=1)["status"] == "awaiting_readout"


def test_a_post_that_overrules_a_final_result_by_a_single_test_needs_a_reason(api):
    bench, body = Bench(api, SIX).finish({"s1"}), {"y": [1, 0, 0, 0], "confirmed": {"s1": False}}
    assert bench.post(**body)["status"] == "held" and bench.having("positive") == {"s1"}
    bench.post(**body, reason="It was negative twice on another instrument.")
    assert (bench.status, bench.having("positive")) == ("complete", set())
    assert "another instrument" in api.get(f"{bench.path}/report").text


# Right plates


def test_a_household_that_fills_one_pool_and_five_others_is_no_wrong_plate(api):
    samples = [{"id": f"h{at}", "group": at // 5 if at < 100 else at // 3} for at in range(372)]
    matrix = {"method": "layered", "pools_per_sample": 2, "shared_pools": 1}
    body = {"samples": samples, "prior": {"kind": "recent", "prevalence": 0.015}, "n_pools": 48}
    for seed in range(3):
        settings = {"matrix": matrix | {"seed": seed}, "series": f"homes {seed}"}
        bench = Bench(api, body | settings, assay={"ct": {}})
        home = {f"h{5 * seed + at}" for at in range(5)}
        counts = [len(home.intersection(pool["samples"])) for pool in bench.pools()]
        bench.post(ct=[29.0 - 2.3 * (count > 1) if count else None for count in counts])
        assert bench.status == "needs_round", bench.warnings


@pytest.mark.parametrize("stray", [None, 37])
def test_a_pool_whose_members_are_all_positive_is_no_conflict(api, stray):
    bench = Bench(api, SIX)
    bench.post(ct=[24, None, None, stray, None, None])
    assert len(bench.finish({"s1", "s2", "s3", "s4"}).having("positive")) == 4


def test_an_accepted_plate_is_reported_as_one_that_counts(api):
    bench = Bench(api, CONTROLLED)
    bench.post(y=[0] * 6, **FAILED)
    bench.amend("The control was left out.", accept_round=1)
    assert (bench.status, set(bench.warnings)) == ("complete", {"round_accepted"})
    for text in views(bench):
        for words in ("control_failed", "no call rests", "for nothing", "et aside", '"alert'):
            assert words not in text


# The wrong thing is read


def test_a_batch_warns_of_shared_targets_and_of_a_prevalence_meant_in_percent(api):
    twins = {"flu": {"targets": ["FluA"]}, "RSV": {"targets": ["flua"]}}
    assert '"flu", "RSV"' in Bench(api, SIX, analytes=twins).warnings["shared_targets"]
    for prior in ({"kind": "independent"}, {"kind": "recent"}):
        bench = Bench(api, SIX, prior=prior | {"prevalence": 1}, series="percent", max_rounds=1)
        assert "0.01" in bench.warnings["prevalence_implausible"]


def test_a_control_may_belong_to_one_analyte(api):
    analytes = {"WNV": {"positive_controls": ["H11"]}, "SLEV": {"positive_controls": ["H12"]}}
    bench = Bench(api, SIX, analytes=analytes)

    def post(**controls):
        own = {name: {"y": [0] * 6, "controls": wells} for name, wells in controls.items()}
        return bench.post(analytes=own)["status"]

    assert post(WNV={"H11": 0, "H12": 1}, SLEV={"H11": 0, "H12": 1}) == "held"
    assert post(WNV={"H11": 1, "H12": 0}, SLEV={"H12": 1}) == "complete"


# What was said


def test_what_a_discarded_post_said_goes_with_it(api):
    bench = Bench(api, CONTROLLED)
    bench.post(y=[1, 0, 0, 0, 0, 0], **PASSED)
    bench.next_round()
    swap = [
        {"sample": "s1", "add": [2], "remove": [1]},
        {"sample": "s2", "add": [1], "remove": [2]},
    ]
    assert bench.post(y=[0, 1, 0, 0], corrections=swap, **FAILED)["status"] == "held"
    bench.amend(discard_round=2)
    bench.post(y=[1, 0, 0, 0], **PASSED)
    assert bench.having("positive") == {"s1"}


def test_corrections_that_outlive_their_plate_are_pointed_out(api):
    bench = played(api, [24, *[None] * 5], [None, 22, None, None])
    swap = [("s1", [2], [1]), ("s2", [1], [2])]
    bench.amend(corrections=[{"round": 2, "sample": s, "add": a, "remove": r} for s, a, r in swap])
    swapped = last_amendment(bench)
    assert (bench.having("positive"), bench.warnings) == ({"s1"}, {})
    bench.amend(discard_round=2)
    bench.post(ct=[22, None, None, None])
    assert "s1, s2" in bench.warnings["corrections_carried_over"]
    bench.amend(undo=swapped)
    assert (bench.having("positive"), bench.warnings) == ({"s1"}, {})


def test_what_a_held_post_said_waits_for_a_plate_that_counts(api):
    bench = Bench(api, CONTROLLED)
    bench.post(y=[0] * 6, absent=["s24"], confirmed={"s5": False}, **FAILED)
    assert len(bench.having("pending")) == 24
    bench.post(y=[0] * 6, **PASSED)
    assert (bench.having("not_tested"), bench.lines()["s5"]["basis"]) == ({"s24"}, "individual")


def test_a_rerun_disputes_what_was_confirmed_while_its_round_was_held(api):
    bench = Bench(api, CONTROLLED)
    bench.post(y=[1, 0, 0, 0, 0, 0], **PASSED)
    bench.next_round()
    bench.post(y=[0] * 4, **FAILED)
    bench.amend(confirmed={"s1": False})
    bench.post(y=[1, 0, 0, 0], **PASSED)
    assert bench.having("inconclusive") == {"s1"}


def test_a_stale_round_is_withdrawn_and_comes_back_if_the_amendment_is_undone(api):
    bench = Bench(api, SIX)
    bench.post(y=[1, 0, 0, 0, 0, 0])
    sheet = f"/v1/designs/{bench.next_round()['rounds'][1]['design_id']}/sheet"
    moved = [{"round": 1, "sample": "s5", "add": [1], "remove": [2]}]
    bench.amend(corrections=moved)
    assert (bench.status, len(bench.batch["rounds"])) == ("needs_round", 1)
    assert "void" in bench.warnings["round_withdrawn"] and "is void" in api.get(sheet).text
    late = api.post(bench.readouts(2), json={"y": [0] * 4})
    assert "withdrawn" in refusal(late, 409)["detail"]

    bench.amend(undo=last_amendment(bench))
    assert bench.status == "awaiting_readout" and "is void" not in api.get(sheet).text
    bench.amend(corrections=moved)
    assert bench.finish({"s5"}).having("positive") == {"s5"} and "is void" in api.get(sheet).text


def test_a_file_that_was_discarded_from_the_wrong_batch_counts_in_its_own(api):
    wrong, own = Bench(api, SIX), Bench(api, SIX)
    content = own.export({"N1": {"s3"}})
    wrong.post_file(content)
    wrong.amend(discard_round=1)
    assert own.post_file(content)["status"] == "needs_round"


def test_single_tests_stand_through_an_amendment_to_the_first_round(api):
    bench = Bench(api, SIX).finish({"s4", "s5"})
    bench.amend(corrections=[{"round": 1, "sample": "s4", "add": [3], "remove": [1]}])
    assert finals(bench, "positive") == {"s4", "s5"}
    assert [each["status"] for each in bench.batch["rounds"]] == ["read", "read"]


def test_only_an_amendment_that_holds_can_be_undone(api):
    bench = Bench(api, SIX)
    bench.amend(absent=["s1"])
    first = last_amendment(bench)
    bench.amend(undo=first)
    for sequence in (1, first, 99):
        again = api.post(f"{bench.path}/amendments", json={"reason": "r", "undo": sequence})
        assert refusal(again)["errors"][0]["pointer"] == "/undo"
    bench.amend(undo=last_amendment(bench))
    assert bench.having("not_tested") == {"s1"}


# Who may say it


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    """An admin's client, and a function that posts JSON or a file with an instrument's key."""
    with Lab(tmp_path_factory.mktemp("keyed")) as lab:
        api = lab.serve(first_key="the-first-key-0123456789").client
        api.headers["Authorization"] = "Bearer the-first-key-0123456789"
        key = api.post("/v1/keys", json={"name": "qPCR", "role": "reader"}).json()["key"]

        def as_reader(path, file=None, **given):
            sent = {"content": file, "params": given} if file else {"json": given, "params": {}}
            sent["params"]["wait"] = 60
            headers = {"Authorization": f"Bearer {key}"}
            return api.post(path + "/file" * bool(file), headers=headers, **sent).json()

        yield api, as_reader


@pytest.mark.parametrize("verdict", ["inconclusive", True])
def test_the_same_readings_again_do_not_undo_what_a_person_confirmed(keyed, verdict):
    api, as_reader = keyed
    bench = played(api, [24, *[None] * 5], [22, None, None, None], release="when_complete")
    bench.amend(confirmed={"s2": verdict})
    before = bench.lines()
    assert as_reader(bench.readouts(), ct=[22, None, None, None])["status"] == "held"
    assert bench.lines() == before and before["s2"]["final"]
    if verdict == "inconclusive":
        assert bench.post(ct=[22, None, None, None])["status"] == "held"


def test_an_instruments_key_gains_nothing_by_posting_twice(keyed):
    api, as_reader = keyed
    bench = Bench(api, SIX)
    bench.post(y=[1, *[0] * 5])
    bench.next_round()
    bench.amend(confirmed={"s1": True, "s2": False, "s3": False, "s4": False})
    for y in ([0, 1, 0, 0], [0, 1, 0, 0], [1, 0, 0, 0]):
        assert as_reader(bench.readouts(), y=y)["status"] == "held"
        assert finals(bench, "positive") == {"s1"}


def test_an_instruments_key_keeps_to_the_batchs_targets_and_cutoff(keyed):
    api, as_reader = keyed
    bench = Bench(api, SIX, analytes={"FluA": {}})
    for options in ({}, {"target": "RSV"}):
        assert as_reader(bench.readouts(), bench.export({"RSV": []}), **options)["status"] == "held"
    bench = Bench(api, SIX, analytes={"flu": {"targets": ["FluA"]}}, reading={"ct_cutoff": 38})
    for options, status in (
        ({"target": "RSV"}, "held"),
        ({"ct_cutoff": 20}, "held"),
        ({"target": "flu a", "ct_cutoff": 37}, "needs_round"),
    ):
        file = bench.export({"FluA": ["s1"], "RSV": []})
        assert as_reader(bench.readouts(), file, **options)["status"] == status


def test_an_instruments_key_overrules_nothing(keyed):
    api, as_reader = keyed
    bench = Bench(api, SIX)
    assert as_reader(bench.readouts(), y=[1, *[0] * 5], absent=["s24"])["status"] == "needs_round"
    bench.next_round()
    for _ in range(2):
        assert as_reader(bench.readouts(), y=[1, 0, 0, 0])["status"] == "complete"
    attempts = [
        {"y": [1, 0, 0, 0], "confirmed": {"s1": False}, "reason": "It says so."},
        {"y": [1, 0, 0, 0], "absent": ["s1"]},
        {"y": [1, 0, 0, 0], "corrections": [{"sample": "s1", "remove": [1]}]},
        {"y": [0, 0, 0, 0], "decoder": {"check_plate": False}},
        {"y": [1, 1, 0, 0]},
    ]
    for body in attempts:
        assert as_reader(bench.readouts(), **body)["status"] == "held"
        assert finals(bench, "positive") == {"s1"}
    bench.amend("The second well was read again.", accept_round=2)
    assert (bench.status, bench.having("positive")) == ("complete", {"s1", "s2"})
    actions = [each["action"] for each in api.everything("/v1/audit", thing_id=bench.batch["id"])]
    assert actions.count("batch.overruled") == 5 and "batch.round_accepted" in actions

    path = f"/v1/designs/{api.design()['id']}/readouts"
    decode = as_reader(path, y=[1, 1, 0, 0], confirmed={"a": False})
    assert decode["result"]["defectives"] == ["a"]
    assert decode["result"]["warnings"][0]["code"] == "needs_acceptance"
    again = api.succeeded(api.post(f"/v1/readouts/{decode['readout_id']}/decodes?wait=60"))
    assert again["result"]["warnings"] == []


# What is reported


@either_assay
def test_a_single_test_is_reported_with_the_ct_that_it_read(api, assay):
    bench = played(api, [27.4, *[None] * 5], [23.56, None, None, None], assay=assay)
    line = bench.lines()["s1"]
    assert (line["measured_ct"], line["probability"]) == (23.56, 1)
    assert bench.lines()["s2"]["measured_ct"] is None
    report, table, hl7 = views(bench)
    assert "Ct 23.56" in report and "about 2" not in report and "alone: 23.56" in hl7
    assert next(csv.DictReader(io.StringIO(table)))["measured_ct"] == "23.56"
    assert "23.56" in api.get(f"{bench.path}/fhir").text


def test_only_a_sample_that_was_reported_negative_is_reopened(api):
    bench = Bench(api, SIX)
    bench.post(y=[0] * 6, confirmed={"s1": True})
    assert bench.having("pending") == {"s2", "s3", "s4"} and "reopened" not in bench.warnings
    bench.amend(confirmed={"s5": True})
    assert bench.warnings["reopened"].endswith("samples s6, s7, s8")


def test_no_result_is_final_before_a_batch_that_releases_when_complete(api):
    bench = Bench(api, SIX, release="when_complete")
    bench.post(y=[1, 0, 0, 0, 0, 0])
    assert (len(bench.having("negative")), finals(bench, "negative")) == (20, set())
    assert '"final"' not in api.get(f"{bench.path}/fhir").text
    assert len(bench.next_round()["rounds"][1]["pools"]) == 4
    assert len(finals(bench.finish({"s1"}), "negative")) == 23
    bench.amend(discard_round=2)
    assert not any(line["final"] for line in bench.lines().values())
    corrected = {id for id, line in bench.lines().items() if line["corrected"]}
    assert corrected == {"s1", "s2", "s3", "s4"}


def test_a_series_of_one_round_batches_learns_from_its_inconclusive_samples_too(api):
    body = SIX | {"samples": None, "n_samples": 96, "max_rounds": 1, "series": "one round"}
    body |= {"prior": {"kind": "recent", "prevalence": 0.02}}
    for day in range(3):
        Bench(api, body).finish({str(number) for number in range(1 + day, 97, 12)})
    assert Bench(api, body).batch["analytes"]["default"]["learned"]["prevalence"] > 0.05


# Automatic controls


@pytest.mark.parametrize(
    "plate", [{}, {"order": "column"}, {"skip": ["H12"]}, {"wells": 384, "skip": ["A1", "P23"]}]
)
def test_automatic_controls_show_every_turn_and_shift_of_a_full_plate(api, plate):
    size = plate.get("wells", 96)
    body = SIX | {"samples": None, "n_samples": 8 * size, "plate": plate | {"controls": "auto"}}
    design = api.design(body)
    [[positive], [negative]] = design["plate"]["controls"].values()
    assert len({pool["plate"] for pool in design["pools"]}) == 3
    may_show = {pool["well"] for pool in design["pools"]} | {positive}
    (row, column), (last_row, last_column) = parse_well(positive), all_wells(size)[-1]
    sources = [(row + 1, column), (row - 1, column), (row, column + 1), (row, column - 1)]
    assert may_show.isdisjoint(str(Well(*each)) for each in sources if min(each) >= 0)
    assert str(Well(last_row - row, last_column - column)) == negative


def test_automatic_controls_are_on_every_round_and_hold_a_shifted_plate(api):
    bench = Bench(api, SIX, plate={"controls": "auto"})

    def plate(cts):
        rows = (f"{well},{cts.get(str(well), 'Undetermined')}\n" for well in all_wells())
        return "Well,Ct\n" + "".join(rows)

    assert bench.post_file(plate({"A2": 24.03, "H12": 20}))["status"] == "needs_round"
    bench.next_round()
    assert bench.post_file(plate({"A2": 22.03, "H11": 20}))["status"] == "held"
    assert len(finals(bench, "negative")) == 20
    bench.post_file(plate({"A3": 22.03, "H12": 20}))
    assert (bench.status, bench.having("positive")) == ("complete", {"s2"})
    wrong = api.post("/v1/batches", json=SIX | {"plate": {"controls": {"positive": [7]}}})
    assert refusal(wrong)["errors"][0]["pointer"] == "/plate/controls/positive/0"


@pytest.mark.parametrize(
    ("name", "first", "options", "second"),
    [
        ("Flu", ["Flu A"], {}, "Flu B"),
        ("RSV", ["RSV A", "RSV B"], {"target": ["RSV A", "RSV B"]}, "RSV B"),
        ("default", ["FAM", "HEX"], {"target": "FAM"}, "HEX"),
    ],
)
def test_a_later_round_keeps_to_the_first_rounds_targets(api, name, first, options, second):
    bench = Bench(api, SIX, analytes={name: {}})
    bench.post_file(bench.export(dict.fromkeys(first, ("s1",))), **options)
    bench.next_round()
    bench.post_file(bench.export({second: ["s1"]}))
    assert bench.status == "held" and first[0] in bench.warnings["wrong_target"]
