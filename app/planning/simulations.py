"""Simulations: checking a request, and running it in a worker's child process."""

import dataclasses

import gt.design
from app.decodes.service import resolve_decoder
from app.designs.store import cached_design, get_design
from app.errors import Invalid, check_limit
from app.jobs.kinds import JobKind, Progress, Work
from app.jobs.store import draft_job
from app.planning.schemas import Simulation, SimulationCreate, SimulationResult
from app.planning.settings import PlanningSettings
from app.plurals import counted
from app.web.storing import Draft


def run(work: Work, progress: Progress) -> SimulationResult:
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


SIMULATION = JobKind(
    name="simulation",
    id_prefix="sim",
    collection="/v1/simulations",
    schema=Simulation,
    queue="planning",
    run=run,
    deadline_s=lambda _params: PlanningSettings.get().max_simulation_time_s,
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
