"""The first half of a design's body, checked: its samples, prior, K range and assay."""

from collections import Counter
from dataclasses import dataclass

import gt
from app.core.errors import Invalid, check_limit
from app.core.naming import Names, pointers
from app.core.settings import Settings
from app.designs.budget import budgeted
from app.designs.schemas import DesignBasics, DesignCreate, Sample, SampleCreate
from app.labfiles.ids import review_names
from app.labfiles.layout import missing_positions
from app.labfiles.messages import Notice, listing
from app.labfiles.wells import parse_well


@dataclass(frozen=True)
class Cohort:
    samples: list[Sample]
    names: Names
    prior: gt.Trellis
    k_range: tuple[int, int]
    assay: gt.Assay

    @property
    def warnings(self) -> list[Notice]:
        """About the samples' names and positions."""
        tubes = [(sample.id, sample.plate, sample.well) for sample in self.samples]
        ids, racks, _ = zip(*tubes, strict=True)
        groups = (sample.group for sample in self.samples)
        return [*review_names(ids, groups, racks), *missing_positions(tubes)]


def resolve_cohort(body: DesignCreate) -> Cohort:
    return cohort_of(body, resolve_samples(body))


def cohort_of(body: DesignCreate, samples: list[Sample]) -> Cohort:
    names = Names([sample.id for sample in samples])
    with names.refusing("/prior", pointers("/prior", type(body.prior).model_fields)):
        prior = budgeted(body.prior.compile([sample.group for sample in samples]))
    with names.refusing("/prior", pointers("", ("k_min", "k_max", "epsilon"))):
        k_range = prior.k_range(body.k_min, body.k_max, body.epsilon)
    with names.refusing("/assay"):
        assay = body.assay.compile()
    return Cohort(samples, names, prior, k_range, assay)


def resolve_samples(body: DesignBasics) -> list[Sample]:
    if (body.samples is None) == (body.n_samples is None):
        raise Invalid("give exactly one of samples and n_samples", "/samples")
    count = body.n_samples or len(body.samples or ())
    pointer = "/samples" if body.samples else "/n_samples"
    check_limit(count, Settings.get().max_samples, "the number of samples", pointer, "max_samples")
    if body.samples is None:
        return [Sample(id=str(number)) for number in range(1, count + 1)]
    samples = [_sample(given, at) for at, given in enumerate(body.samples)]
    repeated = [id for id, times in Counter(s.id.strip() for s in samples).items() if times > 1]
    if repeated:
        raise Invalid(
            f"sample ids must differ by more than spaces; repeated: {listing(repeated)}", "/samples"
        )
    _check_positions(samples)
    return samples


def _sample(given: str | SampleCreate, at: int) -> Sample:
    if not (given if isinstance(given, str) else given.id).strip():
        raise Invalid(f"the id of sample {at + 1} in the list is blank", f"/samples/{at}")
    if isinstance(given, str):
        return Sample(id=given)
    well = given.well and parse_well(given.well)
    if given.well and well is None:
        raise Invalid(
            f"sample {given.id} is in {given.well!r}, which is not a well such as A1",
            f"/samples/{at}/well",
        )
    group, plate, position = (
        None if value is None else str(value) for value in (given.group, given.plate, well)
    )
    return Sample(id=given.id, group=group, plate=plate, well=position)


def _check_positions(samples: list[Sample]) -> None:
    """Two samples in one position would have a worklist pool one person's tube for both."""
    holder: dict[tuple[str | None, str], str] = {}
    for at, sample in enumerate(samples):
        if sample.well is None:
            continue
        first = holder.setdefault((sample.plate, sample.well), sample.id)
        if first != sample.id:
            mend = f" of {sample.plate}" if sample.plate else "; give each its plate"
            raise Invalid(
                f"samples {first} and {sample.id} are both in well {sample.well}{mend}",
                f"/samples/{at}/well",
            )
