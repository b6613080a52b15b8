"""From a manifest to a batch, as HTML."""

import pytest

from tests.app.batches.bench import Bench
from tests.app.pages.clicking import Visit

HOUSEHOLDS = "Sample ID,Household\n" + "".join(f"h{n:02},F{n // 3}\n" for n in range(60))
IDS = "\n".join(f"p{n:02}" for n in range(60))


def read(api, files=None, **typed):
    """With the last button, which names no series."""
    at = Visit(api, "/start")
    return at.press(at.texts("main button")[-1], files, **typed)


def started(api, at):
    assert at.path.startswith("/batches/"), at.alert
    return api.get(f"/v1{at.path}").json()


def design_of(api, batch):
    return api.get(f"/v1/designs/{batch['rounds'][0]['design_id']}").json()


def test_the_answers_become_the_batch_and_a_second_click_makes_no_other(api):
    at = read(api, {"file": HOUSEHOLDS})
    assert at.texts(".lead") == ["60 samples, in 20 groups of up to 3."]
    analytes = {"analyte_0": "COVID", "targets_0": "N1, N2", "analyte_2": "RSV"}
    plate = {"negative_controls": "H12", "ct_cutoff": "38", "max_pool_size": "8"}
    at.press("Compare", name="Asked", prevalence="2", prevalence_2="0.5", **analytes, **plate)
    options = at.page
    assert at.press("Change the answers").page.select_one("[name=targets_0]")["value"] == "N1, N2"
    at.page = options
    batch = started(api, at.press("Choose", choice="planned", times=2))
    assert len(api.everything("/v1/batches", name="Asked")) == 1
    covid, rsv = batch["analytes"].values()
    assert (covid["targets"], rsv["targets"]) == (["N1", "N2"], ["RSV"])
    assert rsv["prior"] == {"kind": "groups", "group_rate": 0.02, "attack_rate": 0.25}
    assert covid["prior"]["group_rate"] == 0.08 and covid["assay"]["ct"]
    design = design_of(api, batch)
    assert (design["reading"]["ct_cutoff"], batch["max_pool_size"]) == (38, 8)
    assert design["plate"]["controls"]["negative"] == ["H12"]


def test_each_option_makes_just_the_scheme_that_it_showed(api):
    at = read(api, ids=HOUSEHOLDS)
    options = at.press("Compare", prevalence="3", assay="sign").page
    rows = options.select("#options tbody tr")
    assert {row["data-scheme"] for row in rows} == {"poolwise", "dorfman", "array", "single"}
    for row in rows:
        at.page = options
        batch = started(api, at.press("Choose", choice=row.button["value"]))
        pools = [pool["samples"] for pool in batch["rounds"][0]["pools"]]
        assert batch["forecast"]["scheme"] == row["data-scheme"]
        missed = row.select_one("[data-label='Positives missed']").text.partition("%")[0]
        assert float(missed) == round(100 * max(1 - batch["forecast"]["sensitivity"], 0), 1)
        splits = {"dorfman": 1, "single": 1, "array": 2}.get(row["data-scheme"])
        assert splits is None or sum(map(len, pools)) == 60 * splits
        shown = f"First {len(pools)} pools of up to {max(map(len, pools))}"
        assert shown in row.text if row["data-scheme"] != "single" else len(pools) == 60
        assert ("presumptive" in row.text or len(pools) == 60) == (batch["max_rounds"] == 1)


def test_a_series_fills_in_its_last_settings_and_keeps_those_that_are_not_asked(api):
    assay = {"sensitivity": 0.97, "ct": {"limit_of_detection": 38.5}}
    settings = {"series": "Kept", "transfer_cost": 0.05, "max_rounds": 3, "assay": assay}
    plate = {"order": "column", "controls": {"positive": ["H11"]}}
    last = Bench(api, **settings, plate=plate, reading={"targets": ["N1"], "ct_cutoff": 37.5})
    at = Visit(api, "/").press("Kept", ids=IDS)
    assert at.page.select_one("[name=prevalence]")["value"] == "2"
    batch = started(api, at.press("Start as last time"))
    assert batch["name"].startswith("Kept, 20") and batch["forecast"]["scheme"] == "dorfman"
    for name in ("series", "transfer_cost", "max_rounds"):
        assert batch[name] == settings[name]
    now, then = batch["analytes"]["default"], last.batch["analytes"]["default"]
    assert (now["assay"], now["targets"]) == (then["assay"], ["N1"])
    assert now["prior"] == {"kind": "recent", "prevalence": 0.02}
    design, before = design_of(api, batch), design_of(api, last.batch)
    assert (design["plate"], design["reading"]["ct_cutoff"]) == (before["plate"], 37.5)

    again = Visit(api, "/").press("Kept", ids=IDS)
    assert batch["name"] in again.texts("#manifest .caution")[0]
    assert started(api, again.press("Start as last time"))["name"] == f"{batch['name']} (2)"


def test_a_changed_manifest_is_shown_before_anything_is_made_of_it(api):
    at = read(api, ids=IDS)
    at.press("Compare", prevalence="2", ids="007\n<b>x</b>")
    assert at.texts("#manifest tbody th") == ["007", "<b>x</b>"] and not at.texts("#options")


def test_a_refused_manifest_offers_its_columns_and_is_not_asked_for_again(api):
    at = read(api, {"file": "Foo,Bar\nx1,y1\nx2,y2\n"})
    assert at.status == 422
    assert [each["value"] for each in at.page.select("[name=id_column] *")] == ["", "Foo", "Bar"]
    at.press("Read it again", id_column="Bar")
    assert at.texts("#manifest tbody th") == ["y1", "y2"]


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ({"prevalence": ""}, "how common"),
        ({"prevalence": "nan"}, "not a number"),
        ({"analyte_0": "flu", "analyte_1": "flu"}, "name of its own"),
        ({"analyte_0": "a", "analyte_1": "b", "targets_1": "a"}, "same targets"),
        ({"threshold": "0.4"}, "for signals"),
        ({"positive_controls": "Z99"}, "Z99"),
        ({"rounds": "9"}, "max_rounds"),
    ],
)
def test_a_wrong_answer_is_refused_with_its_cause_and_the_rest_are_kept(api, typed, cause):
    at = read(api, ids="a1\na2\na3")
    at.press("Compare", **{"prevalence": "2", "name": "Typed", "assay": "ct"} | typed)
    assert at.status == 422 and cause in at.alert
    assert at.page.select_one("[name=name]")["value"] == "Typed"
