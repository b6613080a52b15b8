"""`decode`: the one way in."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from gt.analysis.complexity import choose_gamma, log10_operations
from gt.assays import Assay, CtModel, Cts, Measurements, Readout, as_measurements, as_readings
from gt.decoding.absence import without_absent
from gt.decoding.calls import suspect_pools, with_loads
from gt.decoding.clock import start_clock
from gt.decoding.ct_check import fall_back, misfit
from gt.decoding.engines import choose_engine
from gt.decoding.engines.binary import BinaryEngine
from gt.decoding.history import Misplacement, Round
from gt.decoding.history_check import check_history
from gt.decoding.interface import Answer, Budget, Engine, finite_or_none
from gt.decoding.observations import Observations, observe
from gt.decoding.options import DecoderOptions
from gt.decoding.prior_check import checked_calls
from gt.decoding.result import Call, Candidate, Complexity, Decoded, Elapsed
from gt.decoding.review import review
from gt.decoding.weak_check import account_for_pools, allow_for_late_pools
from gt.errors import InputError
from gt.matrix import Matrix
from gt.notices import Notice
from gt.priors import Trellis, gilbert_elliott, independent

#: How the plate may have lain, in words such as "turned by 180°", and what it then read.
Misplaced = Iterable[tuple[str, Readout]]


def decode(
    matrix: Matrix,
    readout: Readout,
    prior: Trellis,
    *,
    k_range: tuple[int, int] | None = None,
    assay: Assay = Assay(),
    cts: Cts | None = None,
    confirmed: Mapping[int, bool] | None = None,
    absent: Sequence[int] = (),
    late: Sequence[int] | None = None,
    misplaced: Misplaced = (),
    options: DecoderOptions = DecoderOptions(),
) -> Decoded:
    """Find the positive samples of one plate.

    Args:
        matrix: The pooling matrix.
        readout: (T,) each pool's reading: 1, 0, or None for a pool that gave none.
        prior: What was known of the samples beforehand.
        k_range: The paper's (Kmin, Kmax); by default the prior's 1% and 99% quantiles.
        assay: The error rates of a pool's test, and perhaps a model of its Cts.
        cts: All that was measured of each pool, for that model: a Ct, even one past the cutoff,
            None for no amplification, or `DETECTED`; a list of those for replicates; or a mapping
            of them by target. Those of a pool that `readout` leaves unread do not count.
        confirmed: Results of samples since tested alone, by index.
        absent: Samples that went into no pool after all. They are called `NOT_TESTED`, unless
            they have been tested alone.
        late: The pools that amplified so late that a positive as weak may miss others.
        misplaced: Other ways in which the plate may have lain, for `check_plate`.
        options: The decoder's settings.

    Raises:
        ImpossibleReadout: The prior rules out every set that explains the readout.
        InputError: Another argument cannot be used.

    Samples 1 and 2 share all their pools, so only one of them needs to be positive:

    >>> matrix = Matrix.from_pools(4, [[0, 1, 2], [1, 2, 3], [0, 3]])
    >>> result = decode(matrix, [1, 1, 0], independent(4, 0.1))
    >>> [(each.defectives, round(each.posterior, 3)) for each in result.candidates]
    [((1,), 0.474), ((2,), 0.474), ((1, 2), 0.053)]
    >>> result.retest
    (1, 2)
    >>> decode(matrix, [1, 1, 0], independent(4, 0.1), confirmed={1: False}).defectives
    (2,)
    """
    k_range = prior.k_range(*(k_range or (None, None)))
    gamma = options.gamma or choose_gamma(matrix.n_samples, matrix.n_pools, k_range).value
    _check_sizes(matrix, prior)
    matrix, stated = matrix.without(absent), assay
    plate = _as_round(matrix, readout, cts, late, misplaced)
    assay, measured = _as_weighed(matrix, readout, assay, cts if options.weighs_cts else None)
    with start_clock(options.time_limit_s) as clock:
        with clock.phase("stage1"):
            observations = observe(matrix, readout, assay, confirmed, measured)
        budget = Budget(options, k_range, clock, gamma, options.list_size)
        engine = choose_engine(observations, budget)
        answer = engine.answer(observations, prior, budget)
        if misfit(engine, BinaryEngine(), observations, prior, budget, answer):
            assay, on_cts = fall_back(assay)
            observations = observe(matrix, readout, assay, confirmed)
            engine = choose_engine(observations, budget)
            answer = engine.answer(observations, prior, budget)
            answer = replace(answer, notices=(on_cts, *answer.notices))
        if observations.all_negative:
            answer = _name_nobody(engine, observations, prior, answer)
        calls, on_prior = checked_calls(engine, observations, prior, budget, answer)
        decoded = Decoded(
            defectives=answer.candidates[0].defectives,
            optimal=answer.optimal,
            consistent=observations.consistent,
            posterior_method=answer.method,
            posterior_error=answer.error,
            candidates=answer.candidates[: options.max_candidates],
            probabilities=answer.probabilities,
            calls=calls,
            suspect_pools=suspect_pools(observations, answer),
            stage1=observations.stage1,
            assay=observations.assay,
            warnings=review(observations, answer, budget, assay) + on_prior,
            complexity=_complexity(matrix.n_samples, budget),
            true_probabilities=answer.true_probabilities,
        )
    if assay.noiseless:
        decoded = allow_for_late_pools(decoded, observations, prior.marginals, plate)
    decoded = without_absent(account_for_pools(decoded, observations), observations, absent)
    # Out of time, and with no call to withdraw, the check could only delay the answer.
    checked = options.check_plate and not (clock.cut_short and (calls == Call.RETEST).all())
    if checked and (conflict := check_history([plate], prior, assay=stated)):
        return decoded.without_plate(conflict.as_rejection(), list(confirmed or ()))
    return with_loads(decoded, observations, answer.loads)


def check_plate(
    matrix: Matrix,
    readout: Readout,
    prior: Trellis,
    *,
    assay: Assay = Assay(),
    late: Sequence[int] | None = None,
    misplaced: Misplaced = (),
) -> Notice | None:
    """The warning `plate_rejected`, where the readings do not look like this matrix's.

    This is `check_history` for one plate, and takes no decode. Each of `misplaced` is a way in
    which the plate may have lain, in words such as "turned by 180°", with the readout that it then
    gave. One that fits is named.
    """
    _check_sizes(matrix, prior)
    plate = _as_round(matrix, readout, None, late, misplaced)
    conflict = check_history([plate], prior, assay=assay)
    return conflict.as_rejection() if conflict else None


def check_readout(
    matrix: Matrix,
    readout: Readout,
    prior: Trellis,
    *,
    assay: Assay = Assay(),
    cts: Cts | None = None,
    confirmed: Mapping[int, bool] | None = None,
) -> None:
    """Raise what `decode` would raise on this input, as far as that takes no search."""
    _check_sizes(matrix, prior)
    assay, measured = _as_weighed(matrix, readout, assay, cts)
    observe(matrix, readout, assay, confirmed, measured).known_under(prior)


def warm_up() -> None:
    """Compile the decoder's kernels, or load them from their cache, ahead of the first plate."""
    rng = np.random.default_rng(0)
    matrix = Matrix.from_dense(rng.random((24, 60)) < 0.12)
    prior = gilbert_elliott(60, q=0.02, s=0.5)
    readout = [1] * 20 + [None] * 4
    quick = DecoderOptions(effort=0.01, list_size=2)
    decode(matrix, readout, prior, options=quick)
    decode(matrix, readout, prior, options=replace(quick, posterior="sampled"))
    decode(Matrix.from_pools(3, [[0, 1, 2]]), [1], independent(3, [0.0, 0.1, 0.1]))
    check_plate(matrix, [1] * 4 + [0] * 20, prior)
    decode(matrix, [0] * 24, prior, assay=Assay(0.99, 0.99), options=quick)
    decode(matrix, readout, prior, assay=Assay(ct=CtModel()), cts=[30.0] * 24, options=quick)


def _as_round(
    matrix: Matrix,
    readout: Readout,
    cts: Cts | None,
    late: Sequence[int] | None,
    misplaced: Misplaced,
) -> Round:
    plate = Round(matrix, readout, cts, late=() if late is None else late)
    plate.late_pools(Assay())  # Refuses what cannot be used, before any work.
    others = []
    for how, moved in misplaced:
        kept = (as_readings(moved, matrix.n_pools) == 1).sum() >= (plate.signs == 1).sum()
        others.append(Misplacement(how, moved, fits_layout=bool(kept)))
    return replace(plate, misplaced=others)


def _as_weighed(
    matrix: Matrix, readout: Readout, assay: Assay, cts: Cts | None
) -> tuple[Assay, Measurements | None]:
    """Cts count only with a model of them, and the model only with Cts."""
    if cts is None or assay.ct is None:
        return assay.by_sign, None
    return assay, as_measurements(cts, as_readings(readout, matrix.n_pools))


def _check_sizes(matrix: Matrix, prior: Trellis) -> None:
    if prior.n_samples != matrix.n_samples:
        raise InputError(
            f"the prior is for {prior.n_samples} samples; the matrix has {matrix.n_samples}",
            "prior",
        )


def _name_nobody(
    engine: Engine, observations: Observations, prior: Trellis, answer: Answer
) -> Answer:
    """An all-negative plate names nobody, even where the prior alone favours someone."""
    confirmed = tuple(np.flatnonzero(observations.confirmed == 1).tolist())
    best = answer.candidates[0]
    if best.defectives == confirmed:
        return answer
    notice = Notice(
        "unsupported_positives",
        "No pool is positive, so nobody is named, though the readout does not rule out"
        " these samples. Test them alone.",
        samples=tuple(sorted(set(best.defectives).difference(confirmed))),
    )
    log_joint, posterior = engine.log_joint(observations, prior, confirmed), None
    if best.posterior is not None and best.log_joint is not None:
        posterior = best.posterior * math.exp(min(log_joint - best.log_joint, 0.0))
    others = (each for each in answer.candidates if each.defectives != confirmed)
    first = Candidate(confirmed, posterior, finite_or_none(log_joint))
    return replace(
        answer, candidates=(first, *others), optimal=False, notices=(*answer.notices, notice)
    )


def _complexity(n_samples: int, budget: Budget) -> Complexity:
    phase = budget.clock.phase_ms
    bound, exhaustive = log10_operations(n_samples, budget.k_range, budget.list_size, budget.gamma)
    return Complexity(
        list_size=budget.list_size,
        gamma=budget.gamma,
        trajectories_kept=budget.trajectories_kept,
        candidates_scored=budget.candidates_scored,
        search_nodes=budget.search_nodes,
        posterior_steps=budget.posterior_steps,
        log10_bound_operations=bound,
        log10_exhaustive_operations=exhaustive,
        elapsed_ms=Elapsed(
            phase["stage1"],
            phase["list_viterbi"],
            phase["search"],
            phase["posterior"],
            total=1000 * budget.clock.elapsed_s,
        ),
    )
