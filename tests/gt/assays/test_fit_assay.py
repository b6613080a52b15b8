"""Fitting an assay: to data drawn from a known one, and to public validation data."""

import csv

import numpy as np
import pytest

import gt

TRUE = gt.CtModel(
    limit_of_detection=34, sd=0.9, efficiency=0.9, shift=-0.7, positives=gt.PositiveCts(25, 5)
)


def read(own_cts, size, rng):
    matrix = gt.Matrix.from_pools(
        len(own_cts) * size, np.arange(len(own_cts) * size).reshape(-1, size)
    )
    cts = gt.Assay(ct=TRUE).read_cts(matrix, np.arange(len(own_cts)) * size, own_cts, rng)
    return [None if np.isnan(ct) else ct for ct in cts]


def public(shared_data, name, *columns):
    with (shared_data / "ct" / f"{name}.csv").open() as file:
        rows = list(csv.DictReader(file))
    return [tuple(float(row[key]) if row[key] else None for key in columns) for row in rows]


@pytest.mark.parametrize("with_series", [True, False])
def test_a_known_assay_is_recovered(with_series):
    rng = np.random.default_rng(0)
    own = TRUE.draw_own_cts(800, rng)
    pairs = list(zip([16] * len(own), own, read(own, 16, rng), strict=True))
    copies = np.repeat([0.5, 1, 2, 5, 100, 10_000], 60)
    wells = read(TRUE.one_copy_ct - np.log(copies) / TRUE.log_growth, 1, rng)
    fitted = gt.fit_assay(own, pairs, list(zip(copies, wells, strict=True)) * with_series)
    model = fitted.assay.ct
    assert model.limit_of_detection == pytest.approx(34, abs=0.4 if with_series else 0.8)
    assert model.sd == pytest.approx(0.9, abs=0.15)
    assert model.delay(16) == pytest.approx(TRUE.delay(16), abs=0.15)
    assert model.efficiency == pytest.approx(0.9 if with_series else 1, abs=0.06)
    assert dict(fitted.by_pool_size)[16] == pytest.approx(TRUE.sensitivity(16), abs=0.02)
    assert not fitted.warnings


def test_too_few_data_are_named_and_leave_the_defaults():
    fitted = gt.fit_assay([22.0, None], [(5, 20.0, 22.0)])
    assert fitted.assay == gt.Assay(ct=gt.CtModel())
    (warning,) = fitted.warnings
    assert warning.code == "few_data"
    assert all(key in warning.message for key in ("positives", "sd", "limit_of_detection"))


def test_strays_among_the_blanks_lower_the_specificity():
    series = [(0, 35.0)] * 10 + [(0, None)] * 90 + [(1000, 28.0)]
    assert gt.fit_assay(dilution_series=series).assay.specificity == pytest.approx(0.9475)


def test_the_usgs_limit_lies_between_5_and_20_copies(shared_data):
    series = [(n or 0, ct) for n, ct in public(shared_data, "usgs_lod_replicates", "copies", "ct")]
    model = gt.fit_assay(dilution_series=series).assay.ct
    at_10 = np.mean([ct for copies, ct in series if copies == 10])
    assert at_10 - 1 < model.limit_of_detection < at_10 + 1
    assert model.efficiency == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("data", "field"),
    [
        ({}, "individual_cts"),
        ({"individual_cts": [None]}, "individual_cts"),
        ({"individual_cts": [20, -1]}, "individual_cts"),
        ({"pairs": [(1, 20, 22)]}, "pairs"),
        ({"pairs": [(5, 20)]}, "pairs"),
        ({"dilution_series": [(None, 30)]}, "dilution_series"),
        ({"dilution_series": [(10, 20), (1000, 30)]}, "dilution_series"),
    ],
)
def test_data_that_cannot_be_used_are_refused(data, field):
    with pytest.raises(gt.InputError) as refusal:
        gt.fit_assay(**data)
    assert refusal.value.field == field
