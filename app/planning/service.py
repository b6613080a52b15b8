"""Checking and queueing simulations and design searches, and fitting priors and assays."""

import gt.design
from app.core.errors import Invalid, check_limit
from app.core.jobs.kinds import JobKind
from app.core.jobs.store import draft_job
from app.core.naming import Names, pointers
from app.core.web.storing import Draft
from app.decodes.service import resolve_decoder
from app.designs.assays import Assay
from app.designs.cohort import resolve_cohort
from app.designs.schemas import DesignCreate
from app.designs.service import MATRIX_POINTERS, matrix_options, storable_design
from app.designs.store import get_design
from app.labfiles.messages import counted
from app.planning import work
from app.planning.schemas import (
    AssayFit,
    AssayFitCreate,
    DesignSearch,
    DesignSearchCreate,
    PoolSizeSensitivity,
    PriorFit,
    PriorFitCreate,
    Simulation,
    SimulationCreate,
)
from app.planning.settings import PlanningSettings
from gt.priors.fit import fit_prior

SIMULATION = JobKind(
    name="simulation",
    id_prefix="sim",
    collection="/v1/simulations",
    schema=Simulation,
    queue="planning",
    run=work.run_simulation,
    deadline_s=lambda _params: PlanningSettings.get().max_simulation_time_s,
)
DESIGN_SEARCH = JobKind(
    name="design_search",
    id_prefix="sea",
    collection="/v1/design-searches",
    schema=DesignSearch,
    queue="planning",
    run=work.run_search,
    # The search keeps its own time limit. This is for one that hangs.
    deadline_s=lambda params: 2 * params["time_limit_s"] + 300,
)


def draft_simulation(asked: SimulationCreate, actor: str | None) -> Draft:
    """A simulation, refused now if it could only fail."""
    check_limit(asked.trials, PlanningSettings.get().max_trials, "trials", "/trials", "max_trials")
    design = get_design(asked.design_id)
    document = design.document
    decoder = resolve_decoder(asked.decoder, document.assay, document.analysis.gamma)
    if asked.k is not None and asked.k > document.n_samples:
        raise Invalid(
            f"k is {asked.k}; this design has {counted(document.n_samples, 'sample')}", "/k"
        )
    with design.names.refusing("/decoder/enforce_k_range" if asked.k is None else "/k"):
        gt.design.check_plates(design.prior, design.k_range, decoder.compile(), asked.k)
    params = asked.model_dump(exclude={"design_id"}) | {"decoder": decoder.model_dump()}
    return draft_job(SIMULATION, params, actor, design_id=design.id)


def _size_to_search(asked: DesignSearchCreate) -> int | None:
    """The number of pools, or None where the search is for a target."""
    for name in ("pools", "from_design"):
        if getattr(asked.matrix, name) is not None:
            raise Invalid(
                f"a search makes its own matrix, so leave out matrix.{name}; to measure a given"
                " matrix, store its design and post a simulation",
                f"/matrix/{name}",
            )
    if asked.target_success is not None and asked.plate.pool_wells:
        raise Invalid(
            "plate.pool_wells fixes the number of pools, which target_success is to find; leave"
            " one out",
            "/plate/pool_wells",
        )
    n_pools = asked.n_pools or len(asked.plate.pool_wells or ()) or None
    if (n_pools is None) == (asked.target_success is None):
        raise Invalid(
            "give exactly one of n_pools, for the best matrix of that size, and target_success,"
            " for the fewest pools that reach it",
            "/target_success",
        )
    return n_pools


def draft_search(asked: DesignSearchCreate, actor: str | None) -> Draft:
    """A search, refused now if its body would be refused as a design's."""
    longest = PlanningSettings.get().max_search_time_s
    check_limit(asked.time_limit_s, longest, "time_limit_s", "/time_limit_s", "max_search_time_s")
    n_pools, cohort = _size_to_search(asked), resolve_cohort(asked)
    decoder = resolve_decoder(asked.decoder, asked.assay, None)
    with cohort.names.refusing("/decoder/enforce_k_range"):
        gt.design.check_plates(cohort.prior, cohort.k_range, decoder.compile())
    with cohort.names.refusing("/matrix", MATRIX_POINTERS):
        seed = matrix_options(asked.matrix).seed
    if asked.plate.controls == "auto":
        asked = asked.model_copy(update={"plate": asked.plate.resolved()})
    design = asked.model_dump(
        mode="json", include=set(DesignCreate.model_fields), exclude_unset=True
    )
    design["matrix"] = design.get("matrix", {}) | {"seed": seed}
    seeded = asked.matrix.model_copy(update={"seed": seed})
    plain = storable_design(asked.model_copy(update={"matrix": seeded}), cohort)
    # Where min_sensitivity asked for smaller pools, the search keeps to them.
    if cohort.assay.ct and (size := plain.document.matrix.max_pool_size):
        design["matrix"]["max_pool_size"] = size
    params = {
        "name": asked.name,
        "n_samples": len(cohort.samples),
        "n_pools": n_pools,
        "target_success": asked.target_success,
        "time_limit_s": asked.time_limit_s,
        "seed": seed,
        "decoder": decoder.model_dump(),
        "design": design,
    }
    return draft_job(DESIGN_SEARCH, params, actor)


def fit(asked: PriorFitCreate) -> PriorFit:
    for at, cohort in enumerate(asked.cohorts):
        n_statuses, n_groups = len(cohort.statuses), len(cohort.groups or ())
        if n_groups != n_statuses and (cohort.groups is not None or asked.kind == "groups"):
            raise Invalid(
                f"cohort {at + 1} has {n_statuses} statuses and {n_groups} groups; give a group,"
                " or null, for each status",
                f"/cohorts/{at}/groups",
            )
    # As in a design, the group 7 and the group "7" are one.
    groups = [
        [None if label is None else str(label) for label in cohort.groups or ()]
        for cohort in asked.cohorts
    ]
    names, statuses = Names(), [cohort.statuses for cohort in asked.cohorts]
    with names.refusing("/cohorts", {"order": "/order"}):
        fitted = fit_prior(asked.kind, statuses, order=asked.order, groups=groups)
    prior = {"kind": fitted.kind, **fitted.parameters}
    return PriorFit.model_validate(
        vars(fitted) | {"prior": prior, "warnings": names.warnings(fitted.warnings)}
    )


def fit_cts(asked: AssayFitCreate) -> AssayFit:
    names = Names()
    with names.refusing("", pointers("", AssayFitCreate.model_fields)):
        fitted = gt.fit_assay(
            asked.individual_cts,
            [(pair.pool_size, pair.individual_ct, pair.pool_ct) for pair in asked.pairs],
            [(well.copies, well.ct) for well in asked.dilution_series],
        )
    return AssayFit(
        assay=Assay.of(fitted.assay),
        by_pool_size=[
            PoolSizeSensitivity(pool_size=size, sensitivity=share)
            for size, share in fitted.by_pool_size
        ],
        warnings=names.warnings(fitted.warnings),
    )
