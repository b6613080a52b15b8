"""Replicates, internal controls and stray wells in a readout's file."""

import pytest

from tests.app.labfiles.builders import merged, rdml, xlsx
from tests.app.readouts.test_files import codes, duplex, in_well, post, refused, stored

#: Pool 3's replicates disagree.
PAIRS = [(24, 25), (31, 30), ("Undetermined", 36), ("Undetermined", "Undetermined")]


@pytest.fixture(scope="module")
def design(api):
    return api.design()


def lines(header, form):
    return header + "\n" + "".join(form.format(n, *pair) for n, pair in enumerate(PAIRS, 1))


def check_replicates(readout):
    assert readout["y"] == [1, 1, None, 0]
    assert [each[1:] for each in in_well(readout, "A1")] == [(1, "value", 24), (2, "value", 25)]
    (warning,) = (w["message"] for w in readout["warnings"] if w["code"] == "repeats_disagree")
    assert "invalid: 3 (" in warning


@pytest.mark.parametrize(
    "text",
    [
        *(
            lines(f"Pool,{headings}", "{0},{1},{2}\n")
            for headings in (
                "Ct,Ct2",
                "Ct,Ct",
                "Ct,",
                "Ct Rep 1,Ct Rep 2",
                "N1 Cq (1),N1 Cq (2)",
                "Ct,Duplicate",
                "Rep 1,Rep 2",
                "Ct,Ct Wiederholung",
                "Ct值,复孔",
            )
        ),
        lines("Pool,Ct,\n,Rep 1,Rep 2", "{0},{1},{2}\n"),
        lines("Pool,Ct", "{0},{1}\n{0},{2}\n"),
        lines("Pool,Ct", "{0}a,{1}\n{0}b,{2}\n"),
        lines("Pool,Replicate,Ct", "{0},1,{1}\n") + lines("", "{0},2,{2}\n"),
    ],
    ids=lambda text: text[:30],
)
def test_replicates_that_disagree_leave_their_pool_unread(api, design, text):
    check_replicates(stored(api, post(api, design, text)))


def test_replicates_of_calls_and_signals(api, design):
    text = "Pool,Result 1,Result 2\n1,pos,pos\n2,pos,\n3,neg,pos\n4,neg,neg\n"
    assert stored(api, post(api, design, text))["y"] == [1, 1, None, 0]
    text = "Pool,OD1,OD2\n1,1.9,1.8\n2,1.1,1.2\n3,0.1,0.9\n4,0.1,0.1\n"
    assert stored(api, post(api, design, text, threshold=0.5))["y"] == [1, 1, None, 0]


def test_replicates_in_the_lines_of_a_grid(api, design):
    text = "Ct,1,2,3,4\nA,24,31,0,0\nA,25,30,36,0\n"
    assert stored(api, post(api, design, text))["y"] == [1, 1, None, 0]


def test_a_summary_by_pool_is_held_against_the_wells(api, design):
    text = "Well,Ct\nA1,24\nA2,25\nA3,0\nA4,0\n\nPool,Result\n1,pos\n3,pos\n"
    assert stored(api, post(api, design, text))["y"] == [1, 1, None, 0]


def test_one_replicate_can_be_chosen_or_any_disagreement_refused(api, design):
    text = lines("Pool,Ct 1,Ct 2", "{0},{1},{2}\n")
    assert stored(api, post(api, design, text, target="2"))["y"] == [1, 1, 1, 0]
    assert stored(api, post(api, design, text, value_column="Ct 1"))["y"] == [1, 1, 0, 0]
    assert "disagree: 3 (line 4)" in refused(post(api, design, text, repeats="refuse"))


def test_a_disagreement_that_may_be_a_slip_is_refused_until_allowed(api, design):
    rows = [row for n, (a, b) in enumerate(PAIRS, 1) for row in ([n, a], [None, b])]
    for text in (
        merged(xlsx(Run=[["Pool", "Ct"], *rows]), "A2:A3", "A4:A5", "A6:A7", "A8:A9"),
        lines("Pool,Ct", "{0},{1}\n,{2}\n"),
        lines("Pool,Ct", "{0},{1}\n") + lines("", "{0},{2}\n"),
    ):
        assert "disagree: 3 (" in refused(post(api, design, text))
        check_replicates(stored(api, post(api, design, text, repeats="invalid")))


@pytest.mark.parametrize("name", ["P", "Mix ", "Pool "])
def test_duplicates_in_neighbouring_wells_are_not_taken_for_pools(api, design, name):
    cts = [ct for pair in PAIRS for ct in pair]
    text = "Well,Sample,Ct\n" + "".join(f"A{i + 1},{name}{i // 2 + 1},{cts[i]}\n" for i in range(8))
    assert "well_column" in refused(post(api, design, text))
    check_replicates(stored(api, post(api, design, text, well_column="Sample")))


def test_a_positive_that_the_cutoff_overrules_is_named(api, design):
    text = "Well,Ct,Result\nA1,24,pos\nA2,25,pos\nA3,40.6,pos\nA4,,neg\n"
    (warning,) = stored(api, post(api, design, text))["warnings"]
    assert (warning["code"], warning["message"][-3:]) == ("positive_past_cutoff", "A3.")


def test_a_worklists_plate_that_the_design_lacks_is_refused(api, design):
    text = "Plate,Well,Ct\n" + "".join(f"Pools2,A{n},0\n" for n in range(1, 5))
    assert "Pools2" in refused(post(api, design, text))
    assert stored(api, post(api, design, text, plate=1))["y"] == [0] * 4


@pytest.mark.parametrize(
    "text",
    [
        *(
            duplex(N1=[20, 20, 0, 0], **{name: [0, 30, 0, 31]})
            for name in ("RNase P", "RP", "MS2", "IC (Cy5)", "Contrôle interne", "内标")
        ),
        "Ct N1\n,1,2,3,4\nA,20,20,0,0\n\nCt RP\n,1,2,3,4\nA,0,30,0,31\n",
        "Pool,Ct,RNase P\n1,20,\n2,20,30\n3,0,\n4,0,31\n",
        "Pool,Ct,IC\n1,20,fail\n2,20,pass\n3,0,fail\n4,0,pass\n",
        "Pool,Result,Internal control\n1,pos,neg\n2,pos,pos\n3,neg,neg\n4,neg,pos\n",
    ],
    ids=lambda text: text[-24:],
)
def test_a_plain_internal_control_is_used_unless_declined(api, design, text):
    readout = stored(api, post(api, design, text))
    assert readout["y"] == [1, 1, None, 0]
    assert {"internal_control_failed", "internal_control_assumed"} <= set(codes(readout))
    declined = stored(api, post(api, design, text, internal_control="none"))
    assert (declined["y"], declined["warnings"]) == ([1, 1, 0, 0], [])


def test_what_is_no_internal_control_is_not_used_as_one(api, design):
    for text, params in (
        (duplex(RP=[20, 20, 0, 0]), {}),
        (duplex(RP=[20, 20, 0, 0], IPC=[0] * 4), {"target": "RP"}),
        (duplex(N1=[20, 20, 0, 0], RdRP=[0] * 4), {"target": "N1"}),
        (duplex(N1=[20, 20, 0, 0]) + "B1,RP,30\nB2,RP,30\n", {}),
    ):
        readout = stored(api, post(api, design, text, **params))
        assert (readout["y"], readout["internal_control"]) == ([1, 1, 0, 0], None)
    assert codes(readout) == ["internal_control_unused"]


def test_an_internal_control_that_passes_needs_no_warning(api, design):
    readout = stored(api, post(api, design, duplex(N1=[20, 20, 0, 0], RP=[0, 30, 30, 31])))
    assert (readout["internal_control"], readout["warnings"]) == ("RP", [])


def test_positives_outside_the_design_reject_the_plate_unless_they_are_controls(api, design):
    def rejected(text):
        return "plate_rejected" in codes(api.succeeded(post(api, design, text))["result"])

    plate = "Well,Name,Type,Ct\n" + "".join(f"A{n},,,0\n" for n in range(1, 5))
    assert rejected(plate + "H11,,,25\nH12,,,26\n")
    assert not rejected(plate + "H10,Témoin positif,,24\nH11,,Standard,25\nH12,POS,,26\n")
    wells = dict.fromkeys(range(1, 5), "<cq>-1</cq>") | {96: "<cq>25</cq>"}
    text = rdml(wells).replace('<react id="96">', '<react id="96"><sample id="x"/>')
    assert not rejected(text.replace("<target", '<sample id="x"><type>pos</type></sample><target'))
