"""What really went into the pools, where that is not what the design says."""

from collections.abc import Iterable, Sequence

import numpy as np

import gt
from app.core.errors import Invalid, json_pointer
from app.designs.store import StoredDesign
from app.labfiles.ids import appearance
from app.labfiles.messages import listing
from app.readouts.schemas import Correction, Pipetting


def indices_of(design: StoredDesign, ids: Iterable[str], field: str) -> list[int]:
    """Refuses an id that the design lacks, at its key or place in `field`."""
    keyed = ids if isinstance(ids, dict) else None
    ids = list(ids)
    if unknown := [at for at, id in enumerate(ids) if id not in design.sample_index]:
        names = [ids[at][:200] for at in unknown]
        alike = appearance(names[0]).casefold() in {
            appearance(id).casefold() for id in design.sample_ids
        }
        hint = "; it has one that differs only in case, spacing or Unicode form" * alike
        raise Invalid(
            f"{field} names samples that are not in this design: {listing(names)}{hint}",
            json_pointer(field, names[0] if keyed else unknown[0]),
        )
    return [design.sample_index[id] for id in ids]


def checked(design: StoredDesign, asked: Pipetting, earlier: Pipetting | None = None) -> Pipetting:
    """`asked` on top of `earlier`, with its pools as numbers."""
    earlier = earlier or Pipetting()
    indices_of(design, asked.absent, "absent")
    corrections = list(earlier.corrections)
    for at, given in enumerate(asked.corrections):
        corrections.append(numbered(design, given, corrections, f"/corrections/{at}"))
    absent = list(dict.fromkeys([*earlier.absent, *asked.absent]))
    return Pipetting(absent=absent, corrections=corrections)


def numbered(
    design: StoredDesign,
    given: Correction,
    earlier: Sequence[Correction],
    pointer: str,
    cohort: StoredDesign | None = None,
) -> Correction:
    """A correction that changes nothing is refused, as it is most likely mistyped."""
    if given.sample not in (cohort or design).sample_index:
        raise Invalid(f"sample {given.sample} is not in this design", f"{pointer}/sample")
    if not (given.add or given.remove):
        raise Invalid("a correction needs a pool in add or in remove", pointer)
    sample = design.sample_index.get(given.sample)
    designed = set() if sample is None else set(design.matrix.pools_of(sample).tolist())
    own = [each for each in earlier if each.sample == given.sample]
    corrected = {int(number) - 1 for each in own for number in (*each.add, *each.remove)}
    pools: dict[str, list[int | str]] = {"add": [], "remove": []}
    for field, numbers in pools.items():
        for at, name in enumerate(getattr(given, field)):
            try:
                pool = design.find_pool(name)
            except ValueError as error:
                raise Invalid(f"{field} names {error}", f"{pointer}/{field}/{at}") from None
            if pool + 1 in pools["add"] and field == "remove":
                raise Invalid(f"pool {pool + 1} is both added and removed", f"{pointer}/{field}")
            if pool not in corrected and (pool in designed) == (field == "add"):
                has = (
                    f"has it in {design.names.pools(sorted(designed))}" if designed else "omits it"
                )
                raise Invalid(
                    f"{field} names pool {design.names.pool(pool)} for sample {given.sample}, which"
                    f" would change nothing: the design {has}",
                    f"{pointer}/{field}/{at}",
                )
            numbers.append(pool + 1)
    return Correction(sample=given.sample, **pools)


def as_pipetted(
    design: StoredDesign, pipetting: Pipetting, cohort: StoredDesign | None = None
) -> gt.Matrix:
    """The design's matrix after `checked` corrections, each in turn, and without the absent.

    Its samples are numbered as in `cohort`, where the design holds only some of that.
    """
    matrix, cohort = design.matrix, cohort or design
    if cohort.id != design.id:
        places = np.array(indices_of(cohort, design.sample_ids, "samples"))[matrix.pool_members]
        size = cohort.matrix.n_samples
        matrix = gt.Matrix.from_entries(size, matrix.n_pools, matrix.entry_pools, places)
    pools: dict[int, set[int]] = {}
    for correction in pipetting.corrections:
        sample = cohort.sample_index[correction.sample]
        own = pools.setdefault(sample, set(matrix.pools_of(sample).tolist()))
        own.update(int(number) - 1 for number in correction.add)
        own.difference_update(int(number) - 1 for number in correction.remove)
    return matrix.with_pools_of(pools).without(indices_of(cohort, pipetting.absent, "absent"))
