"""Design searches: checking a request, and running it in a worker's child process."""

import dataclasses
from typing import Any

from pydantic import RootModel

import gt.design
from app.decodes.schemas import Decoder
from app.decodes.service import resolve_decoder
from app.designs.build import MATRIX_POINTERS, build_design, matrix_options
from app.designs.cohort import resolve_cohort
from app.designs.schemas import DesignCreate
from app.errors import Invalid, check_limit
from app.jobs.kinds import JobKind, Progress, Work
from app.jobs.store import draft_job
from app.planning.schemas import DesignSearch, DesignSearchCreate, DesignSearchResult
from app.planning.settings import PlanningSettings
from app.settings import Settings
from app.web.storing import Draft


def run(work: Work, progress: Progress) -> RootModel[dict[str, Any]]:
    params, limits = work.params, Settings.get()
    body = DesignCreate.model_validate(params["design"])
    decoder, cohort = Decoder.model_validate(params["decoder"]), resolve_cohort(body)
    with cohort.names.refusing("/matrix"):
        found = gt.design.search_design(
            cohort.prior,
            n_pools=params["n_pools"],
            target_success=params["target_success"],
            k_range=cohort.k_range,
            options=matrix_options(body.matrix),
            assay=(decoder.assay or body.assay).compile(),
            decoder=decoder.compile(),
            time_limit_s=params["time_limit_s"],
            max_pools=limits.max_pools,
            max_entries=limits.max_matrix_entries,
            progress=progress,
        )
    n_pools = found.best.matrix.n_pools
    matrix = {name: value for name, value in vars(found.best.options).items() if value is not None}
    design = params["design"] | {"n_pools": n_pools, "matrix": matrix}
    tried = [dataclasses.asdict(one) | {"matrix": vars(one.options)} for one in found.tried]
    result = DesignSearchResult.model_validate(
        {
            "design": design,
            "n_pools": n_pools,
            "exact_recovery": vars(found.exact_recovery),
            "trials": found.trials,
            "target_reached": found.target_reached,
            "tried": tried,
            "warnings": cohort.names.warnings(found.warnings),
        }
    )
    # The body goes back as it came, without the nulls of every field that it left out.
    return RootModel[dict[str, Any]](result.model_dump(mode="json") | {"design": design})


DESIGN_SEARCH = JobKind(
    name="design_search",
    id_prefix="sea",
    collection="/v1/design-searches",
    schema=DesignSearch,
    queue="planning",
    run=run,
    # The search keeps its own time limit. This is for one that hangs.
    deadline_s=lambda params: 2 * params["time_limit_s"] + 300,
)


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
    design = asked.model_dump(
        mode="json", include=set(DesignCreate.model_fields), exclude_unset=True
    )
    design["matrix"] = design.get("matrix", {}) | {"seed": seed}
    build_design(DesignCreate.model_validate(design))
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
