"""The analysis that a design or a plan carries."""

from app.schemas import Output


class AnalysisNote(Output):
    """A caveat on one figure."""

    key: str
    code: str
    message: str


class Analysis(Output):
    """Bounds and comparisons. Those that depend on the number of positives take `k_max`."""

    expected_positives: float
    tail_probability: float
    """The chance that the number of positives is outside `k_min` … `k_max`."""
    entropy_bits: float
    """The prior's entropy: no design decodes reliably with fewer pools."""
    ml_pools: float
    """Pools that suffice for maximum-likelihood decoding, with ε = 0.25."""
    map_pools: float | None
    """Pools that suffice for decoding with the prior, with ε = 0.25."""
    map_pools_method: str | None
    map_pools_error: float | None
    possibly_defective_bound: float
    """Theorem 1, for a Bernoulli matrix."""
    possibly_defective_exact: float
    overflow_probability_bound: float
    """Theorem 2, for a Bernoulli matrix."""
    overflow_probability_exact: float
    definite_defective_bound: float
    """Theorem 3, for a Bernoulli matrix."""
    definite_defective_exact: float
    gamma: float
    """The γ that decodes use unless told otherwise."""
    gamma_min: float
    """The least γ that Proposition 1 allows."""
    gamma_for_overflow: float
    log10_bound_operations: float
    """Theorem 4's bound on the work of Algorithm 1."""
    log10_exhaustive_operations: float
    first_round_tests_per_sample: float
    dorfman_tests_per_sample: float
    """Expected, under the best two-round Dorfman scheme."""
    dorfman_pool_size: int
    individual_tests_per_sample: float
    notes: list[AnalysisNote]
