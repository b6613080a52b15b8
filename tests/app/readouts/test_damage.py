"""No damage turns a positive or invalid pool negative in silence. DAMAGE_ROUNDS=50 runs longer."""

import os
import re
from collections import Counter
from random import Random
from types import SimpleNamespace

import pytest

from app.core.web.uploads import Upload
from app.designs.cohort import resolve_cohort
from app.designs.schemas import DesignCreate
from app.designs.service import storable_design
from app.labfiles.errors import FileError
from app.labfiles.readings import read_export
from app.readouts.controls import apply_internal_control
from app.readouts.files.mapping import read_files
from app.readouts.files.schemas import ReadoutFileQuery
from tests.app.labfiles.instruments import SAMPLES, THRESHOLD
from tests.app.readouts.damage import (
    DAMAGES,
    N_POOLS,
    SHAPES,
    WELLS,
    Sheet,
    append_another_run,
    drop_rows,
    good_sheet,
    plate,
)

ROUNDS = int(os.environ.get("DAMAGE_ROUNDS", "1"))
#: What a user sets after a refusal. `repeats` and `allow_missing` let most damage through.
OPTIONS = [{}, {"allow_missing": True, "repeats": "invalid", "ct_cutoff": 40}]


@pytest.fixture(scope="module")
def design():
    ids = [str(number) for number in range(1, N_POOLS + 1)]
    body = DesignCreate(
        n_samples=N_POOLS,
        prior={"kind": "independent", "prevalence": 0.01},
        matrix={"pools": [[id] for id in ids]},
    )
    return storable_design(body, resolve_cohort(body))


def read(design, data, options):
    """Each pool's sign and the warnings, as a readout has them."""
    measured = read_files(design, [Upload(data)], ReadoutFileQuery(**options))
    places = design.document.places
    y = [measured.observe(place).sign for place in places]
    readout = SimpleNamespace(y=y, warnings=list(measured.warnings))
    apply_internal_control(design, readout, measured)
    return readout


def silent_negatives(signs, readout):
    said = " ".join(w.message for w in readout.warnings if w.code != "blank_ct")
    named = set(re.findall(r"\w+", re.sub(r'(line|row|to) \d+|"[^"]*"', "", said)))
    return [
        pool + 1
        for pool, sign in enumerate(signs)
        if sign != 0 and readout.y[pool] == 0 and not {WELLS[pool], str(pool + 1)} & named
    ]


@pytest.mark.parametrize("shape", SHAPES)
def test_a_good_sheet_is_read_right_in_any_language(design, shape):
    random = Random(shape)
    for _ in range(8 * ROUNDS):
        signs = plate(random)
        data = good_sheet(random, signs, shape).saved(random, as_workbook=False)
        assert read(design, data, {"ct_cutoff": 40}).y == signs, data.decode()


@pytest.mark.parametrize(("as_workbook", "files"), [(False, 240), (True, 8)])
def test_damage_never_clears_a_pool_in_silence(design, as_workbook, files):
    outcomes = Counter()
    for seed in range(files * ROUNDS):
        random = Random(seed)
        signs = plate(random)
        sheet = good_sheet(random, signs, SHAPES[seed % len(SHAPES)])
        done = random.sample(DAMAGES[:-1], random.choice([1, 1, 2, 3]) - as_workbook)
        if append_another_run in done and drop_rows in done:
            done.remove(drop_rows)  # The other run's rows would be all that is left of a pool.
        for damage in sorted(done, key=DAMAGES.index) + DAMAGES[-1:] * as_workbook:
            damage(random, sheet)
        try:
            readout = read(design, sheet.saved(random, as_workbook), random.choice(OPTIONS))
        except FileError:
            outcomes["refused"] += 1
            continue
        outcomes["read"] += 1
        assert not silent_negatives(signs, readout), (seed, sheet)
    assert outcomes["read"] >= outcomes.total() / 3


def damaged_export(random, export):
    """An instrument's file, with its results damaged and perhaps some of its other lines lost."""
    sheet = Sheet("cts" if export.labelled else "list", export.table, True, export.verdicts)
    sheet.flagged = len(export.verdicts) == 2
    done = random.sample(DAMAGES[:-1], random.choice([1, 1, 2]))
    if append_another_run in done and drop_rows in done:
        done.remove(drop_rows)
    for damage in sorted(done, key=DAMAGES.index):
        damage(random, sheet)
    export.table = sheet.rows
    if random.random() < 0.3 and not export.goes_on:
        export.above = [row for row in export.above if random.random() < 0.8]
        export.below = export.below[: random.randint(0, len(export.below))]
    return export.saved(random.choice(",;\t"))


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_to_an_instruments_file_never_clears_a_pool_in_silence(design, name):
    make, outcomes = SAMPLES[name][1], Counter()
    is_signal = read_export(make([1] * N_POOLS).saved()).channel().kind == "signal"
    cutoff = {"ct_cutoff": None, "threshold": THRESHOLD} if is_signal else {}
    for seed in range((8 if make([]).sheet else 30) * ROUNDS):
        random = Random(f"{name} {seed}")
        signs = plate(random)
        data = damaged_export(random, make(signs))
        try:
            readout = read(design, data, random.choice(OPTIONS) | cutoff)
        except FileError:
            outcomes["refused"] += 1
            continue
        outcomes["read"] += 1
        assert not silent_negatives(signs, readout), (seed, signs, data.decode(errors="replace"))
    assert outcomes["read"] >= outcomes.total() / 8
