"""A Ct assay from the validation data that a lab already has."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gt.arrays import Flags, Floats
from gt.assays.assay import CT_SENSITIVITY, CT_SPECIFICITY, Assay
from gt.assays.ct import COPIES_AT_LIMIT, LATEST_CT, CtModel, PositiveCts
from gt.errors import InputError
from gt.notices import Notice

POOL_SIZES = (1, 2, 4, 5, 8, 10, 16, 20, 32, 48, 64)
ENOUGH_POSITIVES, ENOUGH_PAIRS, ENOUGH_DROPOUTS = 30, 20, 5
FEWEST = 3
"""With fewer values than this, a key keeps its default."""
MOST_VALUES = 500
"""A longer list of positives is kept as so many quantiles."""
DEFAULT_WEIGHT = 100
"""The default rates of failures and strays count as so many wells."""
LEAST_SD = 0.3
"""A few pairs that happen to agree must not make the decoder sure of itself."""
SURE_COPIES = 10.0
LIMITS = np.arange(15, 50.001, 0.02)

Ct = float | None


@dataclass(frozen=True)
class FittedAssay:
    """`by_pool_size` pairs each size with its `CtModel.sensitivity`."""

    assay: Assay
    by_pool_size: tuple[tuple[int, float], ...]
    warnings: tuple[Notice, ...]


def fit_assay(
    individual_cts: Sequence[Ct] = (),
    pairs: Sequence[tuple[int, Ct, Ct]] = (),
    dilution_series: Sequence[tuple[float, Ct]] = (),
) -> FittedAssay:
    """Fit what the data speak to, and leave the rest at its default. None is "not detected".

    Args:
        individual_cts: Positives tested alone. They give `positives`.
        pairs: (pool size, a sample's Ct alone, its Ct pooled with negatives). They give `shift`,
            `sd` and the rates of gross errors, and without a series `limit_of_detection`.
        dilution_series: (copies, Ct) for each well; 0 copies is a blank. It gives `efficiency`
            and `limit_of_detection`.
    """
    singles = _table([(ct,) for ct in individual_cts], "individual_cts", 1, 0)[:, 0]
    sizes, alone, pooled = _table(pairs, "pairs", 3, 1).T
    copies, wells = _table(dilution_series, "dilution_series", 2, 1).T
    if not ((sizes >= 2) & (sizes <= 1e5) & (sizes == sizes.round())).all():
        raise InputError("a pair's pool size is a whole number from 2 to 100,000", "pairs")
    if not ((copies == 0) | ((copies >= 1e-15) & (copies <= 1e15))).all():
        raise InputError("copies must be 0 for a blank, or from 1e-15 to 1e15", "dilution_series")
    if not any(np.isfinite(cts).any() for cts in (singles, alone, wells)):
        raise InputError(
            "give individual_cts, pairs or dilution_series, with at least one Ct", "individual_cts"
        )

    doubts: list[str] = []
    model = CtModel(positives=_positives(singles[np.isfinite(singles)], doubts))
    model, in_series = _standard_curve(model, copies[copies > 0], wells[copies > 0], doubts)
    model = _pooling(model, sizes, alone, pooled, doubts)
    expected = np.append(in_series, alone + model.delay(sizes))
    seen = np.isfinite(np.append(wells[copies > 0], pooled))
    known = np.isfinite(expected)
    read = np.concatenate([singles, alone, wells, pooled])
    model = _with_limit(model, expected[known], seen[known], read[np.isfinite(read)], doubts)

    sure = known & (model.copies(np.nan_to_num(expected)) >= SURE_COPIES)
    blank = np.append(wells[copies == 0], pooled[np.isnan(alone)])
    assay = Assay(_rate(seen[sure], CT_SENSITIVITY), _rate(np.isnan(blank), CT_SPECIFICITY), model)
    listed = sorted({*POOL_SIZES, *map(int, sizes)})
    shares = model.sensitivity(listed).tolist()
    return FittedAssay(assay, tuple(zip(listed, shares, strict=True)), tuple(_warnings(doubts)))


def _table(rows: Sequence[Sequence[Ct]], name: str, width: int, first_ct: int) -> Floats:
    try:
        table = np.array(rows, np.float64).reshape(len(rows), width)
    except (TypeError, ValueError):
        raise InputError(f"each entry of {name} must hold {width} numbers or None", name) from None
    cts = table[:, first_ct:]
    if ((cts <= 0) | (cts > LATEST_CT)).any():
        raise InputError(f"a Ct is above 0 and at most {LATEST_CT:g}, or not detected", name)
    return table


def _positives(cts: Floats, doubts: list[str]) -> PositiveCts:
    if len(cts) >= ENOUGH_POSITIVES:
        if len(cts) > MOST_VALUES:
            cts = np.quantile(cts, (np.arange(MOST_VALUES) + 0.5) / MOST_VALUES).round(2)
        return PositiveCts(values=cts)
    doubts.append(
        f"positives, and so the sensitivity by pool size, needs {ENOUGH_POSITIVES} individual Cts"
        f" and has {len(cts)}"
    )
    usual = PositiveCts()
    if len(cts) < FEWEST:
        return usual
    variance = (len(cts) * cts.var() + FEWEST * usual.sd**2) / (len(cts) - 1 + FEWEST)
    return PositiveCts(_rounded(cts.mean(), 5, 45), _rounded(math.sqrt(variance), 1, 20))


def _standard_curve(
    model: CtModel, copies: Floats, cts: Floats, doubts: list[str]
) -> tuple[CtModel, Floats]:
    """The model with its efficiency, and the Ct that each well of the series should read."""
    levels, level_of = np.unique(copies, return_inverse=True)
    # Where wells drop out, the ones that amplified read too early for their copies.
    rates = np.bincount(level_of, np.isfinite(cts)) / np.bincount(level_of)
    whole = np.flatnonzero(rates >= min(0.95, rates.max(initial=0.0)) - 1e-9)
    if not np.isfinite(cts).any():
        return model, np.full(len(cts), np.nan)
    logs = np.log(levels[whole])
    medians = np.array([np.nanmedian(cts[level_of == level]) for level in whole])
    if len(whole) >= 2 and np.ptp(logs) >= math.log(8):
        slope = float(np.polyfit(logs, medians, 1)[0])
        if not -1 / math.log(1.5) <= slope <= -1 / math.log(2.25):
            raise InputError(
                f"the series moves {-slope * math.log(10):.2f} cycles for each tenfold dilution,"
                " where a qPCR moves about 3.3; check its copies",
                "dilution_series",
            )
        model = replace(model, efficiency=_rounded(math.expm1(-1 / slope), 0.5, 1.25, 3))
    else:
        doubts.append("efficiency needs two levels, tenfold apart, at which every well amplifies")
    at_one = float((medians + logs / model.log_growth).mean())
    return model, at_one - np.log(copies) / model.log_growth


def _pooling(
    model: CtModel, sizes: Floats, alone: Floats, pooled: Floats, doubts: list[str]
) -> CtModel:
    """Robust estimates from the strong pairs, where neither dropout nor its scatter intrudes."""
    expected = alone + model.delay(sizes)
    both = np.isfinite(pooled - expected)
    strong = both & (model.copies(expected) >= SURE_COPIES)
    gaps = (pooled - expected)[strong if strong.sum() >= ENOUGH_PAIRS / 2 else both]
    if len(gaps) < ENOUGH_PAIRS:
        doubts.append(f"sd and shift need {ENOUGH_PAIRS} strong pairs and have {len(gaps)}")
    if len(gaps) < FEWEST:
        return model
    shift = float(np.median(gaps))
    # The larger of two readings of a normal's spread, so that a heavy shoulder counts.
    spread = max(np.quantile(np.abs(gaps - shift), [0.5, 0.8]) / [0.6745, 1.2816])
    variance = (len(gaps) * spread**2 + FEWEST * model.sd**2) / (len(gaps) + FEWEST)
    return replace(
        model, shift=_rounded(shift, -10, 10), sd=_rounded(math.sqrt(variance), LEAST_SD, 5)
    )


def _with_limit(
    model: CtModel, expected: Floats, seen: Flags, read: Floats, doubts: list[str]
) -> CtModel:
    """The likeliest limit, given which wells of these `expected` Cts were `seen` to amplify."""
    cts, kind_of = np.unique(expected.round(1), return_inverse=True)
    hits, wells = np.bincount(kind_of, seen), np.bincount(kind_of)
    copies = COPIES_AT_LIMIT * np.exp((LIMITS[:, None] - cts) * model.log_growth)
    chance = (CT_SENSITIVITY * -np.expm1(-copies)).clip(1 - CT_SPECIFICITY)
    fit = (hits * np.log(chance) + (wells - hits) * np.log1p(-chance)).sum(axis=1)
    # Where the wells leave it open: the default, or as late as the Cts that were read.
    usual = max(model.limit_of_detection, float(np.quantile(read, 0.95)) - 2)
    best = int((fit - ((LIMITS - usual) / 4) ** 2 / 2).argmax())
    dropouts = int((wells - hits)[copies[best] < SURE_COPIES].sum())
    if dropouts < ENOUGH_DROPOUTS or not seen.any():
        doubts.append(
            f"limit_of_detection needs {ENOUGH_DROPOUTS} wells too weak to amplify, beside some"
            f" that did, and has {dropouts}"
        )
    return replace(model, limit_of_detection=_rounded(LIMITS[best], 15, 50))


def _rate(right: Flags, usual: float) -> float:
    share = (right.sum() + DEFAULT_WEIGHT * usual) / (len(right) + DEFAULT_WEIGHT)
    # A validation run is cleaner than routine work, so it cannot show errors to be rarer.
    return _rounded(share, 0.6, usual, 4)


def _rounded(value: float, low: float, high: float, digits: int = 2) -> float:
    return round(min(max(float(value), low), high), digits)


def _warnings(doubts: list[str]) -> Iterator[Notice]:
    if doubts:
        yield Notice(
            "few_data",
            f"Some keys are rough, or left at their defaults: {'; '.join(doubts)}.",
        )
