"""Simulations and design searches, as a worker's child process runs them."""

import dataclasses
from typing import Any

from pydantic import RootModel

import gt.design
from app.core.jobs.kinds import Progress, Work
from app.core.settings import Settings
from app.decodes.schemas import Decoder
from app.designs.cohort import resolve_cohort
from app.designs.schemas import DesignCreate
from app.designs.service import matrix_options
from app.designs.store import cached_design
from app.planning.schemas import DesignSearchResult, SimulationCreate, SimulationResult
from gt.analysis.sensitivity import plate_sensitivity
from gt.design.dilution import low_sensitivity


def run_simulation(work: Work, progress: Progress) -> SimulationResult:
    design = cached_design(work.design_id or "")
    asked = SimulationCreate.model_validate(work.params | {"design_id": design.id})
    with design.names.refusing(""):
        simulation = gt.design.simulate(
            design.matrix,
            design.prior,
            trials=asked.trials,
            k_range=design.k_range,
            assay=(asked.decoder.assay or design.document.assay).compile(),
            options=asked.decoder.compile(),
            k=asked.k,
            seed=asked.seed,
            progress=progress,
        )
    return SimulationResult.model_validate(dataclasses.asdict(simulation))


def run_search(work: Work, progress: Progress) -> RootModel[dict[str, Any]]:
    params, limits = work.params, Settings.get()
    body = DesignCreate.model_validate(params["design"])
    decoder, cohort = Decoder.model_validate(params["decoder"]), resolve_cohort(body)
    assay = (decoder.assay or body.assay).compile()
    with cohort.names.refusing("/matrix"):
        found = gt.design.search_design(
            cohort.prior,
            n_pools=params["n_pools"],
            target_success=params["target_success"],
            k_range=cohort.k_range,
            options=matrix_options(body.matrix),
            assay=assay,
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
    sensitivity = plate_sensitivity(found.best.matrix, cohort.prior, assay)
    notices = found.warnings + low_sensitivity(sensitivity, body.min_sensitivity)
    result = DesignSearchResult.model_validate(
        {
            "design": design,
            "n_pools": n_pools,
            "exact_recovery": vars(found.exact_recovery),
            "trials": found.trials,
            "target_reached": found.target_reached,
            "tried": tried,
            "sensitivity": sensitivity,
            "warnings": cohort.names.warnings(notices),
        }
    )
    # The body goes back as it came, without the nulls of every field that it left out.
    return RootModel[dict[str, Any]](result.model_dump(mode="json") | {"design": design})
