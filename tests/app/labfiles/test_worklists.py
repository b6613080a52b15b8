import csv

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.labfiles.errors import FileError
from app.labfiles.layout import source_places
from app.labfiles.safe_csv import from_text
from app.labfiles.wells import Well, all_wells
from app.labfiles.worklists import PoolWell, Worklist, WorklistOptions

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
    text = lines(samples, pools, size, format=format, volume_ul=0.5)
    if format == "tecan":
        transfers = tecan_transfers(text, 8 if size == 96 else 16)
    else:
        rows = (
            [line.split(",") for line in text] if format == "opentrons" else list(csv.reader(text))
        )
        columns = {"csv": (1, 2, 4, 5), "echo": (0, 2, 3, 4), "opentrons": (1, 2, 5, 6)}[format]
        transfers = [tuple(row[c] for c in columns) for row in rows[1:]]
        assert {row[-1] for row in rows[1:]} == {"500" if format == "echo" else "0.5"}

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


def test_samples_with_no_well_take_free_places():
    samples = [("a", None, None), ("b", "Rack1", None), ("c", "Rack1", "A1"), ("d", None, "A1")]
    places = [f"{place.plate} {place.well}" for place in source_places(samples)]
    assert places == ["Rack3 A1", "Rack1 A2", "Rack1 A1", "Rack2 A1"]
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
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_worklist_that_could_not_be_run_is_refused(samples, options, said):
    with pytest.raises(FileError, match=said):
        lines(samples, [PoolWell(1, Well(0, 0), [0, 1])], **options)
