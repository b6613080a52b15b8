"""What the design search reaches, beside `auto`, the paper's matrix and published matrices.

python -m benchmarks.planning [--plates 10000] [--time-limit 120]
"""

import argparse
import time
from dataclasses import dataclass, field

import gt
import gt.design
from benchmarks.common import households, paper_regime, published_matrix, rate
from gt.design.simulation import Plates

SEARCH_SEED, PLATE_SEED = 1, 2024
PUBLISHED = {"P-BEST": "pbest_48x384", "HYPER": "hyper_48x384_q3"}


@dataclass(frozen=True)
class Case:
    name: str
    prior: gt.Trellis
    n_pools: int
    k: int | None = None
    """Known to the decoder, where it is given."""
    max_pool_size: int | None = None
    published: dict[str, str] = field(default_factory=dict)

    @property
    def k_range(self) -> tuple[int, int]:
        return self.prior.k_range(self.k, self.k)

    @property
    def decoder(self) -> gt.DecoderOptions:
        return gt.DecoderOptions(enforce_k_range=self.k is not None, posterior="none")


CASES = [
    Case("1,024 in runs, K = 8 enforced", paper_regime(1024, 8), 48, k=8),
    Case("10,000 in runs, K = 13 enforced", paper_regime(10_000, 13), 80, k=13),
    Case("384 at prevalence 0.01", gt.independent(384, 0.01), 48, None, 48, PUBLISHED),
    Case("384 in households of four", households(384), 48, None, 48, PUBLISHED),
]
SIZED = {
    "96 at prevalence 0.01": gt.independent(96, 0.01),
    "96 at prevalence 0.05": gt.independent(96, 0.05),
    "384 at prevalence 0.01": gt.independent(384, 0.01),
    "384 in households of four": households(384),
    "384 at 0.01, in runs of 4": gt.gilbert_elliott(384, prevalence=0.01, mean_run=4),
    "384: 8 at 0.3, the rest at 0.005": gt.independent(384, [0.3] * 8 + [0.005] * 376),
    "1,536 at prevalence 0.005": gt.independent(1536, 0.005),
}


def shape(options: gt.MatrixOptions) -> str:
    shared = f", {options.shared_pools} shared" if options.shared_pools else ""
    alone = f", alone from {options.alone_above}" if options.alone_above else ""
    return f"{options.method}, {options.pools_per_sample} splits{shared}{alone}"


def recovered(case: Case, matrix: gt.Matrix, n_plates: int) -> int:
    """Every matrix meets the same plates, which the search has not seen."""
    plates, wins = Plates(case.prior, case.k_range, gt.Assay(), case.decoder, seed=PLATE_SEED), 0
    for number in range(n_plates):
        truth = plates.positives(number)
        wins += plates.decode(matrix, number, truth).defectives == tuple(truth.tolist())
    return wins


def compare(case: Case, n_plates: int, time_limit_s: float) -> None:
    options = gt.MatrixOptions(seed=SEARCH_SEED, max_pool_size=case.max_pool_size)
    began = time.process_time()
    found = gt.design.search_design(
        case.prior,
        n_pools=case.n_pools,
        k_range=case.k_range,
        options=options,
        decoder=case.decoder,
        time_limit_s=time_limit_s,
    )
    spent = f"{time.process_time() - began:.0f} s of CPU"
    if any(notice.code == "time_limit" for notice in found.warnings):
        spent += ", cut short by the clock"
    auto = gt.build_matrix(case.prior, case.k_range, case.n_pools, options)
    matrices = {
        f"search ({shape(found.best.options)}; {spent})": found.best.matrix,
        f"`auto` ({shape(auto.options)})": auto.matrix,
    } | {name: published_matrix(file) for name, file in case.published.items()}
    if case.k:
        paper = gt.near_constant(case.prior.n_samples, case.n_pools, k=case.k, seed=SEARCH_SEED)
        matrices["near-constant"] = paper
    for name, matrix in matrices.items():
        figure = rate(recovered(case, matrix, n_plates), n_plates) if matrix else "file absent"
        print(f"| {case.name} | {case.n_pools} | {name} | {figure} |", flush=True)


def size(name: str, prior: gt.Trellis, n_plates: int) -> None:
    began, k_range = time.process_time(), prior.k_range()
    built = gt.build_matrix(prior, k_range)
    gt.review_design(built.matrix, prior, k_range)
    analysis = gt.analyse(prior, k_range, built.matrix, method=built.options.method)
    spent = time.process_time() - began
    result = gt.design.simulate(built.matrix, prior, trials=n_plates, seed=PLATE_SEED)
    print(
        f"| {name} | {built.matrix.n_pools} | {shape(built.options)} | {spent:.2f} |"
        f" {rate(result.exact_recovery.value * n_plates, n_plates)} |"
        f" {result.tests_per_sample.value:.3f} | {analysis.dorfman_tests_per_sample:.3f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plates", type=int, default=10_000)
    parser.add_argument("--time-limit", type=float, default=120)
    args = parser.parse_args()
    gt.warm_up()
    gt.design.warm_up()
    print("| cohort | pools | matrix | exact recovery |\n|---|---|---|---|")
    for case in CASES:
        # Proving the hardest plates of the largest cohort takes seconds each.
        n_plates = args.plates if case.prior.n_samples < 10_000 else max(1, args.plates // 4)
        compare(case, n_plates, args.time_limit)
    print("\n| cohort | pools | matrix | CPU s | exact recovery | tests a sample | Dorfman |")
    print("|---|---|---|---|---|---|---|")
    for name, prior in SIZED.items():
        size(name, prior, max(1, args.plates // 10))


if __name__ == "__main__":
    main()
