"""Wrong, turned and right plates under the plate check, and late Cts under a noiseless assay."""

import argparse
import time
from collections.abc import Callable, Iterator

import numpy as np

import gt
import gt.decoding.decoder
from benchmarks.common import published_matrix
from benchmarks.decoder.report import print_table
from benchmarks.real_plates import CUTOFF, Instrument, have_real_cts, real_cts, real_plate

ASSAYS = {"noiseless": gt.Assay(), "0.97, 0.995": gt.Assay(0.97, 0.995)}
COHORTS = ((96, 0.02), (384, 0.01))
LATE_CT = 35


def late_pools(cts: np.ndarray) -> list[int]:
    return np.flatnonzero(cts >= LATE_CT).tolist()


def several_positives(prior: gt.Trellis, rng: np.random.Generator) -> np.ndarray:
    while len(positives := prior.sample(rng)) < 2:
        pass
    return positives


def rejections(n_samples: int, prevalence: float, assay: gt.Assay, count: int) -> list[object]:
    prior, rng = gt.independent(n_samples, prevalence), np.random.default_rng([n_samples, 11])
    own, other = (
        gt.build_matrix(
            prior, prior.k_range(), None, gt.MatrixOptions(seed=seed), assay=assay
        ).matrix
        for seed in (11, 12)
    )

    def signs(matrix: gt.Matrix) -> np.ndarray:
        return assay.read(matrix.outcome(several_positives(prior, rng)), rng)

    def by_sign(readout: np.ndarray) -> bool:
        turned = [("turned", readout[::-1])]
        return bool(gt.check_plate(own, readout, prior, assay=assay, misplaced=turned))

    def with_cts(matrix: gt.Matrix) -> bool:
        positives = several_positives(prior, rng)
        cts = Instrument().read(matrix, positives, rng.choice(real_cts(), len(positives)), rng)
        readout = (cts < CUTOFF).astype(np.int8)
        turned = [gt.Misplacement("turned", readout[::-1], cts[::-1])]
        plate = gt.Round(own, readout, cts, CUTOFF, misplaced=turned)
        return bool(gt.check_history([plate], prior, assay=assay))

    def share(rejected: Callable[[], bool]) -> str:
        return f"{np.mean([rejected() for _ in range(count)]):.2%}"

    real = [share(lambda m=m: with_cts(m)) if have_real_cts() else "" for m in (own, other)]
    return [
        f"{n_samples} × {own.n_pools}",
        *real,
        share(lambda: by_sign(signs(other))),
        share(lambda: by_sign(signs(own)[::-1])),
        share(lambda: by_sign(signs(own))),
        f"{added_time(own, prior, assay, [signs(own) for _ in range(count // 20)]):.1%}",
    ]


def added_time(matrix: gt.Matrix, prior: gt.Trellis, assay: gt.Assay, readouts: list) -> float:
    """The check's processor time inside `decode`, over that of all the rest."""
    check, spent = gt.decoding.decoder.check_history, 0.0

    def timed(*arguments, **options):
        nonlocal spent
        began = time.process_time()
        notice = check(*arguments, **options)
        spent += time.process_time() - began
        return notice

    gt.decoding.decoder.check_history, began = timed, time.process_time()
    try:
        for readout in readouts:
            gt.decode(matrix, readout, prior, assay=assay, misplaced=[("turned", readout[::-1])])
    finally:
        gt.decoding.decoder.check_history = check
    return spent / (time.process_time() - began - spent)


def late_cts(matrix: gt.Matrix, prevalence: float, count: int) -> Iterator[list[object]]:
    prior, rng = gt.independent(matrix.n_samples, prevalence), np.random.default_rng(12)
    plates = [real_plate(matrix, prior, rng) for _ in range(count)]
    for knows_cts in (False, True):
        right = wrong = missed = retests = rejected = 0
        for plate in plates:
            late = late_pools(plate.cts) if knows_cts else None
            options = gt.DecoderOptions(check_plate=knows_cts)
            result = gt.decode(matrix, plate.signs, prior, late=late, options=options)
            found = np.count_nonzero(result.calls[plate.positives] == gt.Call.POSITIVE)
            right += found
            wrong += np.count_nonzero(result.calls == gt.Call.POSITIVE) - found
            missed += np.count_nonzero(result.calls[plate.positives] == gt.Call.NEGATIVE)
            is_rejected = any(w.code == "plate_rejected" for w in result.warnings)
            rejected += is_rejected
            retests += 0 if is_rejected else len(result.retest)
        yield [
            prevalence,
            "on" if knows_cts else "off",
            f"{wrong} of {right + wrong}",
            f"{missed / count:.2f}",
            f"{retests / (count - rejected):.1f}",
            rejected,
        ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.slips", description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="the share of plates to run")
    scale = parser.parse_args().scale
    gt.warm_up()
    print_table(
        [
            "assay",
            "matrix",
            "right, real Cts",
            "another design's, real Cts",
            "another design's",
            "turned",
            "right",
            "time added",
        ],
        (
            [name, *rejections(*cohort, assay, int(1000 * scale))]
            for name, assay in ASSAYS.items()
            for cohort in COHORTS
        ),
    )
    if (matrix := published_matrix("pbest_48x384")) is not None:
        print_table(
            [
                "prevalence",
                "checks",
                "positive calls wrong",
                "called negative",
                "retests",
                "rejected",
            ],
            (
                row
                for p, count in ((0.01, 300), (0.02, 120))
                for row in late_cts(matrix, p, int(count * scale))
            ),
        )


if __name__ == "__main__":
    main()
