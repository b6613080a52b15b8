"""A batch's analytes and policy: from its body, and as `gt.rounds` takes them."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import gt.rounds
from app.batches import store
from app.batches.models import CohortOutcome
from app.batches.plate_qc import PlateQc
from app.batches.schemas import (
    DEFAULT_ANALYTE,
    Analyte,
    AnalyteCreate,
    BatchCreate,
    BatchPrior,
    BatchSettings,
    Learned,
    RecentPrior,
)
from app.core.errors import Invalid, json_pointer
from app.core.naming import Names, pointers
from app.designs.assays import Assay
from app.designs.budget import budgeted
from app.designs.plate import Place, place_controls
from app.designs.schemas import Sample
from app.designs.store import StoredDesign
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.readings.names import compact
from app.readouts.models import ReadoutDocument
from app.readouts.store import get_readout

_POLICY = {field.name for field in dataclasses.fields(gt.rounds.Policy)}


def resolve_analytes(
    body: BatchCreate, samples: Sequence[Sample], adopted: StoredDesign | None
) -> tuple[dict[str, Analyte], list[gt.rounds.Analyte]]:
    """Each with what it leaves out filled in, and each compiled."""
    prior = body.prior or (adopted.document.prior if adopted else None)
    assay = Assay(**dict(body.assay))
    if adopted and not adopted.document.assay.compile().noiseless:
        assay = adopted.document.assay.with_given(body.assay)
    asked = body.analytes or {DEFAULT_ANALYTE: AnalyteCreate()}
    recent = any(isinstance(each.prior or prior, RecentPrior) for each in asked.values())
    outcomes = store.cohort_outcomes(body.series) if recent and body.series else []
    resolved, compiled, names = {}, [], Names([sample.id for sample in samples])
    for name, each in asked.items():
        at = json_pointer("analytes", name)
        prior_at = f"{at}/prior" if each.prior else "/prior"
        own = _prior(each.prior or prior, body.series, prior_at)
        resolved[name] = Analyte(
            targets=each.targets or ([name] if len(asked) > 1 else []),
            prior=own,
            learned=_learn(outcomes, name, own.prevalence)
            if isinstance(own, RecentPrior)
            else None,
            assay=assay.with_given(each.assay),
            loinc_code=each.loinc_code,
            positive_controls=each.positive_controls,
        )
        with names.refusing(f"{at}/assay" if each.assay else "/assay"):
            resolved[name].assay.compile()
        with names.refusing(prior_at, pointers(prior_at, type(own).model_fields)):
            compiled.append(compile_analyte(resolved[name], samples))
    return resolved, compiled


def _prior(prior: BatchPrior | None, series: str | None, pointer: str) -> BatchPrior:
    if prior is None:
        raise Invalid("prior is required: the batch's, or one for each analyte", "/prior")
    if isinstance(prior, RecentPrior) and series is None:
        raise Invalid(f"the prior at {pointer} learns from a series; give series", "/series")
    return prior


def _learn(outcomes: Sequence[CohortOutcome], name: str, guess: float) -> Learned:
    cohorts = [gt.rounds.Cohort(*each.cohorts[name]) for each in outcomes if name in each.cohorts]
    return Learned.model_validate(dataclasses.asdict(gt.rounds.learn(cohorts, guess)))


def compile_analyte(analyte: Analyte, samples: Sequence[Sample]) -> gt.rounds.Analyte:
    groups, assay = [sample.group for sample in samples], analyte.assay.compile()
    if isinstance(analyte.prior, RecentPrior):
        assert analyte.learned is not None
        return gt.rounds.Learned(**dict(analyte.learned)).analyte(len(samples), assay, groups)
    return gt.rounds.Analyte(budgeted(analyte.prior.compile(groups)), assay)


def policy_of(settings: BatchSettings) -> gt.rounds.Policy:
    return gt.rounds.Policy(**settings.model_dump(include=_POLICY))


def plate_qc(
    batch: store.StoredBatch, unstored: Mapping[str, ReadoutDocument] | None = None
) -> PlateQc:
    """`unstored` holds, by id, the readouts of a plate that is only being looked at."""
    samples = batch.state.cohort.document.samples
    analytes = {name: compile_analyte(a, samples) for name, a in batch.document.analytes.items()}
    read = cache(lambda id: (unstored or {}).get(id) or get_readout(id).read())
    return PlateQc(batch.state, analytes, read)


def shared_targets(analytes: Mapping[str, Analyte]) -> Iterator[Notice]:
    readers: dict[str, dict[str, str]] = {}
    for name, analyte in analytes.items():
        for target in analyte.targets or [name]:
            readers.setdefault(compact(target), {})[name] = target
    for same in (each for each in readers.values() if len(each) > 1):
        yield Notice(
            "shared_targets",
            f"The analytes {listing(map(quote, same))} are all read by the target"
            f" {quote(next(iter(same.values())))}, so a positive for one is a positive for each.",
        )


def controls_of_others(
    analytes: Mapping[str, Analyte], name: str, design: StoredDesign
) -> set[Place]:
    """The positive control wells that other analytes have named as theirs, and this one has not."""

    def named_by(analyte: Analyte) -> set[Place]:
        wells = [design.document.plate.locate(text, "") for text in analyte.positive_controls]
        controls = place_controls(design.document.plate, design.document.places)
        return {at for at in controls for n, well in wells if at == (n or at[0], str(well))}

    return set().union(*map(named_by, analytes.values())) - named_by(analytes[name])
