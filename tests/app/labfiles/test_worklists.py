import csv

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.labfiles.errors import FileError
from app.labfiles.layout import source_places
from app.labfiles.pipetting import WorklistOptions
from app.labfiles.safe_csv import from_text
from app.labfiles.wells import Well, all_wells
from app.labfiles.worklists import PoolWell, Worklist

RACKS = ["R1", "=R", "a;b", "a_b", "Pools1", "стойка", "x" * 40, "x" * 41]


def lines(samples, pools, plate_wells=96, **options):
    worklist = Worklist(samples, pools, plate_wells, WorklistOptions(**options))
    return (
        "".join(worklist.lines())
        .encode(worklist.encoding)
        .decode(worklist.encoding)
        .split("\r\n")[:-1]
    )


def tecan_transfers(text, rows):
    def place(line, rows):
        fields = line.split(";")
        assert len(fields) == 11 and len(fields[1]) <= 32
        column, row = divmod(int(fields[4]) - 1, rows)
        return fields[1], str(Well(row, column))

    assert [line[0] for line in text] == list("ADW") * (len(text) // 3)
    return [(*place(a, 8), *place(d, rows)) for a, d in zip(text[::3], text[1::3], strict=True)]


@st.composite
def benches(draw):
    size = draw(st.sampled_from([96, 384]))

    def places(plates, wells):
        pairs = st.tuples(st.sampled_from(plates), st.sampled_from(all_wells(wells)))
        return draw(st.lists(pairs, min_size=1, max_size=12, unique=True))

    samples = [(f"={i};", rack, str(well)) for i, (rack, well) in enumerate(places(RACKS, 96))]
    members = st.sets(st.integers(0, len(samples) - 1), min_size=1)
    pools = [PoolWell(*place, sorted(draw(members))) for place in places([1, 2], size)]
    return samples, pools, size


@pytest.mark.parametrize("format", ["csv", "echo", "tecan", "opentrons"])
@settings(max_examples=50, derandomize=True, deadline=None)
@given(bench=benches())
def test_the_exact_matrix_is_rebuilt_from_a_worklist(format, bench):
    samples, pools, size = bench
    # Every sample is in a last pool, so that each rack shows in the order of the cohort.
    free = next(w for w in all_wells(size) if (pools[0].plate, w) not in [p[:2] for p in pools])
    pools = [*pools, PoolWell(pools[0].plate, free, range(len(samples)))]
    text = lines(samples, pools, size, format=format, volume_ul=1.5)
    if format == "tecan":
        transfers = tecan_transfers(text, 8 if size == 96 else 16)
    else:
        rows = (
            [line.split(",") for line in text] if format == "opentrons" else list(csv.reader(text))
        )
        columns = {"csv": (1, 2, 4, 5), "echo": (0, 2, 3, 4), "opentrons": (1, 2, 5, 6)}[format]
        transfers = [tuple(row[c] for c in columns) for row in rows[1:]]
        assert {row[-1] for row in rows[1:]} == {"1500" if format == "echo" else "1.5"}

    sources = dict.fromkeys(transfer[0] for transfer in transfers)
    racks = dict(zip(sources, dict.fromkeys(rack for _, rack, _ in samples), strict=True))
    targets = sorted({transfer[2] for transfer in transfers}, key=lambda name: (len(name), name))
    plates = dict(zip(targets, sorted({pool.plate for pool in pools}), strict=True))
    assert not racks.keys() & plates.keys()
    if format in ("csv", "echo"):
        assert all(from_text(label) == rack for label, rack in racks.items())
    sample_at = {(rack, well): index for index, (_, rack, well) in enumerate(samples)}
    pool_at = {(pool.plate, str(pool.well)): index for index, pool in enumerate(pools)}
    rebuilt = [(pool_at[plates[p], w], sample_at[racks[r], s]) for r, s, p, w in transfers]
    assert sorted(rebuilt) == [
        (i, member) for i, pool in enumerate(pools) for member in pool.members
    ]


@pytest.mark.parametrize(
    ("stated", "places"),
    [
        ([("R", None), ("Q", None), ("R", None)], ["R A1", "Q A1", "R A2"]),
        ([(None, "C3"), (None, "A1")], ["Rack1 C3", "Rack1 A1"]),
        ([(None, None), ("R", None), ("R", "A1"), (None, "A2")], [None, None, "R A1", None]),
        ([(None, "B1"), (None, None)], ["Rack1 B1", None]),
        ([("R", None), (None, None)], ["R A1", None]),
    ],
)
def test_a_rack_or_a_well_is_made_up_only_where_no_sample_has_one(stated, places):
    found = source_places([(str(n), *place) for n, place in enumerate(stated)])
    assert [place and f"{place.plate} {place.well}" for place in found] == places


def test_a_sample_of_unknown_place_has_a_blank_source_and_stops_a_robot():
    samples, pools = [("a", "R", "B2"), ("b", "R", None)], [PoolWell(1, Well(0, 0), [0, 1])]
    assert lines(samples, pools)[1:] == ["a,R,B2,1,Pools1,A1,10", "b,R,,1,Pools1,A1,10"]
    for format in ("echo", "tecan", "opentrons"):
        with pytest.raises(FileError, match=r'lack a rack or a well.*"b"'):
            lines(samples, pools, format=format)


def test_samples_with_no_position_fill_racks_along_the_rows():
    many = source_places([(str(n), None, None) for n in range(97)])
    assert many[95:] == [("Rack1", Well(7, 11)), ("Rack2", Well(0, 0))]


SAMPLES = [(str(n), None, None) for n in range(1000)]


def test_the_default_volume_shrinks_to_fit_and_an_exact_fill_is_allowed():
    assert lines(SAMPLES, [PoolWell(1, Well(0, 0), range(48))], 384)[1].endswith(",2")
    assert lines(SAMPLES, [PoolWell(1, Well(0, 0), range(3))], volume_ul=0.1, well_capacity_ul=0.3)


@pytest.mark.parametrize(
    ("samples", "options", "said"),
    [
        (SAMPLES, {"volume_ul": 1001}, "Pool 1 in well A1"),
        (SAMPLES, {"format": "echo", "volume_ul": 0.0275}, "25 nL"),
        (SAMPLES, {"format": "opentrons"}, "12 racks and plates"),
        (SAMPLES[:2], {"format": "opentrons", "source_labware": "a,b"}, "load name"),
        ([("a", "R", "H12"), ("b", "R", "A1")], {"source_wells": 24}, "H12"),
        ([("a", "R", "A1"), ("b", "R", "A01")], {}, "both stand"),
        (SAMPLES[:2], {"format": "opentrons", "volume_ul": 0.5}, "cannot move 0.5"),
        (SAMPLES[:2], {"format": "opentrons", "well_capacity_ul": 1.9}, "Even 1 µL"),
        (SAMPLES, {"volume_ul": 2, "pipette_min_ul": 5}, "cannot move 2"),
        (SAMPLES, {"format": "echo", "source_wells": 96}, "384 or 1536"),
        (SAMPLES, {"source_wells": 1536, "source_labware": "384PP_DMSO"}, "has 384 wells"),
        (SAMPLES, {"format": "tecan", "pool_labware": "384 Well"}, "plates of 96"),
        (SAMPLES, {"format": "opentrons", "source_labware": "a_15_tuberack"}, "not known"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_worklist_that_could_not_be_run_is_refused(samples, options, said):
    with pytest.raises(FileError, match=said):
        lines(samples, [PoolWell(1, Well(0, 0), [0, 1])], **options)


def volume_of(size, plate_wells, **options):
    pools = [PoolWell(1, Well(0, 0), range(size))]
    return float(Worklist(SAMPLES[:size], pools, plate_wells, WorklistOptions(**options)).volume_ul)


@pytest.mark.parametrize(
    ("plate_wells", "options", "volume"),
    [
        (384, {"format": "opentrons"}, 5),
        (384, {"format": "opentrons", "pool_labware": "corning_384_wellplate_112ul_flat"}, 5),
        (384, {"format": "opentrons", "pool_labware": "unknown_plate"}, 5),
        (384, {"format": "opentrons", "pool_labware": "greiner_384_wellplate_240ul"}, 10),
        (96, {"format": "opentrons", "pool_labware": "nest_96_wellplate_100ul_pcr"}, 5),
        (96, {"format": "tecan", "pool_labware": "96 Well PCR 0.05 mL"}, 2),
        (96, {"format": "opentrons", "pipette_min_ul": 20}, 20),
        (96, {"pipette_min_ul": 3, "well_capacity_ul": 50}, 3),
        (1536, {"format": "echo", "pool_labware": "1536LDV_DMSO"}, 0.25),
        (1536, {"format": "echo", "droplet_nl": 2.5, "well_capacity_ul": 0.05}, 0.0025),
    ],
)
def test_the_default_volume_fits_the_labware_and_the_pipette(plate_wells, options, volume):
    assert volume_of(16, plate_wells, **options) == volume


def test_racks_are_filled_as_they_are_labelled():
    def sources(samples, **options):
        text = lines(samples, [PoolWell(1, Well(0, 0), range(len(samples)))], **options)
        return [line.split(",")[:3] for line in text[1:]]

    echo = sources(SAMPLES[:385], format="echo")
    assert [echo[at] for at in (12, 383, 384)] == [
        ["Rack1", "384PP_AQ_BP", "A13"],
        ["Rack1", "384PP_AQ_BP", "P24"],
        ["Rack2", "384PP_AQ_BP", "A1"],
    ]
    dense = sources(SAMPLES[:25], format="echo", source_labware="1536LDV_AQ")
    assert dense[24] == ["Rack1", "1536LDV_AQ", "A25"]
    stated = [("a", "R", "B1"), ("b", "R", "AF48")]
    assert sources(stated, format="echo") == [["R", "1536LDV_DMSO", w] for w in ("B1", "AF48")]
    tubes = sources(SAMPLES[:25], format="opentrons", source_labware="nest_24_tuberack_2ml")
    assert [tubes[at][1:] for at in (6, 24)] == [["1", "B1"], ["2", "A1"]]


def test_a_transfer_larger_than_a_tip_takes_a_tip_for_each_part():
    options = WorklistOptions(format="tecan", volume_ul=50, pipette_max_ul=20)
    worklist = Worklist(SAMPLES[:1], [PoolWell(1, Well(0, 0), [0])], 96, options)
    text = "".join(worklist.lines()).split()
    assert "".join(line[0] for line in text) == "ADW" * 3 and worklist.n_tips == 3
    assert [line.split(";")[6] for line in text[::3]] == ["16.667", "16.667", "16.666"]
