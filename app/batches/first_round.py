"""From a batch's body to its first round and its forecast."""

import dataclasses
from dataclasses import dataclass

import numpy as np

import gt
import gt.rounds
from app.batches.analytes import resolve_analytes, shared_targets
from app.batches.models import BatchDocument
from app.batches.schemas import Analyte, BatchCreate, BatchPlan, Forecast, RecentPrior
from app.core.errors import Invalid, NotFound, check_limit, json_pointer
from app.core.naming import pointers
from app.core.settings import Settings
from app.designs import budget
from app.designs.cohort import Cohort, cohort_of, resolve_samples
from app.designs.plate import PlateCreate
from app.designs.priors import IndependentPrior, Prior
from app.designs.schemas import DesignBasics, DesignCreate, MatrixSettings
from app.designs.service import (
    MATRIX_POINTERS,
    asked_pools,
    given_matrix,
    lay_out,
    matrix_options,
)
from app.designs.store import DesignDocument, StoredDesign, get_design
from app.labfiles.messages import Notice
from app.readouts.controls import controls_of

MAX_POOL_SIZE = 32
_LIMITS = {"max_pool_size", "max_pools_per_sample", "seed"}
_POINTERS = MATRIX_POINTERS | pointers("", ("max_rounds", "min_sensitivity", "transfer_cost"))
#: A design's warnings that speak of exact recovery from one plate, which a batch does not need.
_OF_ONE_PLATE = {
    "indistinguishable_samples",
    "too_few_pools",
    "k_range_often_exceeded",
    "no_saving",
    "dorfman_cheaper",
    "low_sensitivity",
}


@dataclass(frozen=True)
class FirstRound:
    document: BatchDocument
    options: list[Forecast]
    matrix: gt.Matrix
    design: StoredDesign | DesignDocument

    def as_plan(self) -> BatchPlan:
        chosen, warnings = self.document.forecast, self.document.warnings
        return BatchPlan(chosen=chosen, options=self.options, warnings=warnings)


def _for_rounds(warnings: list[Notice]) -> list[Notice]:
    return [warning for warning in warnings if warning.code not in _OF_ONE_PLATE]


def first_round(body: BatchCreate, *, compare: bool = False) -> FirstRound:
    adopted = _adopted(body)
    samples = adopted.document.samples if adopted else resolve_samples(body)
    analytes, compiled = resolve_analytes(body, samples, adopted)
    results = len(samples) * len(analytes)
    limits = Settings.get()
    check_limit(results, limits.max_samples, "samples × analytes", "/analytes", "max_samples")
    as_design = _as_design(body, analytes, compiled)
    as_design.plate = _with_own_controls(body, analytes, adopted)
    cohort = cohort_of(as_design, samples)

    given = given_matrix(body, cohort)
    with cohort.names.refusing("/matrix", _POINTERS):
        fixed = matrix_options(body.matrix)
        policy = gt.rounds.Policy(
            max_rounds=body.max_rounds,
            confirm_positives=body.confirm_positives,
            min_sensitivity=body.min_sensitivity,
            transfer_cost=body.transfer_cost,
            max_pool_size=fixed.max_pool_size or max(MAX_POOL_SIZE, fixed.pool_size or 0),
            max_pools_per_sample=fixed.max_pools_per_sample,
            seed=fixed.seed,
        )
        plan = gt.rounds.plan(
            compiled,
            policy,
            n_pools=asked_pools(body),
            fixed=fixed,
            matrix=adopted.matrix if adopted else given and given[0],
            compare=compare,
            max_pools=limits.max_pools,
            max_entries=budget.max_entries(cohort.prior),
        )
    design = adopted or _lay_out(as_design, cohort, plan, given and given[1])
    laid_out = design.document if isinstance(design, StoredDesign) else design
    document = BatchDocument.model_validate(
        dataclasses.asdict(policy)
        | {
            "analytes": analytes,
            "forecast": dataclasses.asdict(plan.chosen),
            "release": body.release,
            "warnings": [
                *shared_targets(analytes),
                *_for_rounds(laid_out.warnings),
                *cohort.names.warnings(plan.notices),
            ],
        }
    )
    options = [Forecast.model_validate(dataclasses.asdict(each)) for each in plan.options]
    return FirstRound(document, options, plan.matrix, design)


def _lay_out(
    body: DesignCreate, cohort: Cohort, plan: gt.rounds.Plan, given: MatrixSettings | None
) -> DesignDocument:
    settings = given or MatrixSettings.model_validate(plan.settings, from_attributes=True)
    document = lay_out(body, cohort, plan.matrix, settings)
    return document.model_copy(update={"warnings": _for_rounds(document.warnings)})


def _adopted(body: BatchCreate) -> StoredDesign | None:
    if body.design_id is None:
        return None
    stray = [name for name in DesignBasics.model_fields if _is_given(body, name)]
    stray = [name for name in stray if name not in ("name", "matrix")]
    stray += [
        f"matrix.{name}" for name in body.matrix.model_dump(exclude_defaults=True, exclude=_LIMITS)
    ]
    if stray:
        raise Invalid(
            f"{stray[0]} does not go with design_id, whose design has its own; leave one out",
            "/" + stray[0].replace(".", "/"),
        )
    try:
        design = get_design(body.design_id)
    except NotFound as error:
        raise Invalid(f"design_id: {error.detail}", "/design_id") from None
    if design.document.batch_id is not None:
        raise Invalid(
            f"that design is a round of batch {design.document.batch_id}; for a new cohort with"
            " its pools, give it as matrix.from_design",
            "/design_id",
        )
    return design


def _with_own_controls(
    body: BatchCreate, analytes: dict[str, Analyte], adopted: StoredDesign | None
) -> PlateCreate:
    """An analyte's positive controls are the plate's too. An adopted design must have them."""
    layout = adopted.document.plate if adopted else body.plate
    for name, analyte in analytes.items():
        for at, text in enumerate(analyte.positive_controls):
            pointer = json_pointer("analytes", name, "positive_controls", at)
            plate, well = layout.locate(text, pointer)
            if adopted and controls_of(adopted).get((plate or 1, str(well))) != "positive":
                raise Invalid(f"{text} is no positive control well of that design", pointer)
    own = [] if adopted else [text for one in analytes.values() for text in one.positive_controls]
    return body.plate.resolved(own)


def _is_given(body: BatchCreate, name: str) -> bool:
    default = DesignBasics.model_fields[name].get_default(call_default_factory=True)
    return bool(getattr(body, name) != default)


def _as_design(
    body: BatchCreate, analytes: dict[str, Analyte], compiled: list[gt.rounds.Analyte]
) -> DesignCreate:
    """Round 1 as a design. Where no one stated prior will do, it has each sample's whole risk."""
    first, *others = analytes.values()
    prior: Prior
    if others or isinstance(first.prior, RecentPrior):
        risk = 1 - np.prod([1 - each.prior.marginals for each in compiled], axis=0)
        alike = risk.max() < 1.5 * risk.min()
        prevalence = round(float(risk.mean()), 7) if alike else risk.round(7).tolist()
        prior = IndependentPrior(kind="independent", prevalence=prevalence)
    else:
        prior = first.prior
    basics = {name: getattr(body, name) for name in DesignBasics.model_fields}
    return DesignCreate.model_construct(**basics, prior=prior, assay=first.assay)
