"""From a design's body to its matrix, wells, analysis and warnings."""

import dataclasses
import secrets
from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np

import gt
import gt.analysis
import gt.design
from app.core.errors import Invalid, NotFound, check_limit
from app.core.naming import Names, pointers
from app.core.settings import Settings
from app.core.web.storing import Draft
from app.designs import budget
from app.designs.cohort import Cohort, resolve_cohort
from app.designs.plate import PlateLayout, place_pools
from app.designs.schemas import (
    Analysis,
    DesignBasics,
    DesignCreate,
    MatrixCreate,
    MatrixSettings,
    Reading,
)
from app.designs.store import DesignDocument, StoredDesign, get_design, new_design, rows_of
from app.labfiles.messages import counted, listing
from gt.design.dilution import low_sensitivity, within_sensitivity

_CONSTRUCTION = ("seed", "pool_size", "pools_per_sample", "shared_pools", "alone_above")
_LIMITS = {"max_pool_size", "max_pools_per_sample"}
MATRIX_POINTERS = pointers("/matrix", MatrixCreate.model_fields) | pointers(
    "", ("prior", "n_pools", "k_min", "k_max")
)


def draft_design(body: DesignCreate, actor: str | None) -> Draft:
    design = storable_design(body, resolve_cohort(body), actor)
    return Draft(id=design.id, answer=design.answer(), rows=rows_of(design), design_id=design.id)


def storable_design(body: DesignCreate, cohort: Cohort, actor: str | None = None) -> StoredDesign:
    with cohort.names.refusing("/matrix", MATRIX_POINTERS):
        budget.check_storable(cohort.prior)
        design = new_design(body.name, *build_design(body, cohort), actor)
    check_storable(design, cohort.prior)
    return design


def check_storable(design: StoredDesign, prior: gt.Trellis) -> None:
    id_bytes = design.matrix.splits @ np.array([len(id) + 1 for id in design.quoted_ids()])
    with Names().refusing("/matrix", MATRIX_POINTERS):
        budget.check_storable(prior, design.matrix.n_entries, int(id_bytes))


def build_design(body: DesignCreate, cohort: Cohort) -> tuple[DesignDocument, gt.Matrix]:
    n_pools = asked_pools(body)
    matrix, settings = given_matrix(body, cohort) or _generate(body, cohort, n_pools)
    return lay_out(body, cohort, matrix, settings), matrix


def asked_pools(body: DesignBasics) -> int | None:
    if body.n_pools is not None:
        check_limit(body.n_pools, Settings.get().max_pools, "n_pools", "/n_pools", "max_pools")
    return body.n_pools or len(body.plate.pool_wells or ()) or None


def given_matrix(body: DesignBasics, cohort: Cohort) -> tuple[gt.Matrix, MatrixSettings] | None:
    """None where the matrix is to be made."""
    given = body.matrix.pools is not None or body.matrix.from_design is not None
    return _adopt(body.matrix, cohort) if given else None


def lay_out(
    body: DesignCreate, cohort: Cohort, matrix: gt.Matrix, settings: MatrixSettings
) -> DesignDocument:
    """The matrix in its wells, with its analysis and warnings."""
    generated = settings.method not in ("own", "reused")
    if body.n_pools not in (None, matrix.n_pools):
        raise Invalid(
            f"n_pools is {body.n_pools}, but the matrix has {counted(matrix.n_pools, 'pool')};"
            " leave it out",
            "/n_pools",
        )
    plate = PlateLayout(**dict(body.plate.resolved()))
    places = place_pools(plate, matrix.n_pools)
    with cohort.names.refusing("/prior"):
        notices = gt.design.review_design(matrix, cohort.prior, cohort.k_range)
        if beaten := gt.design.dorfman_beats(
            cohort.prior, matrix, cohort.assay, settings.max_pool_size
        ):
            notices += (beaten,)
        analysis = gt.analysis.analyse(
            cohort.prior,
            cohort.k_range,
            matrix,
            method=settings.method if generated else None,
            assay=cohort.assay,
            max_pool_size=settings.max_pool_size,
        )
    notices += low_sensitivity(analysis.sensitivity, body.min_sensitivity)
    if body.matrix.from_design is not None:
        notices = (*_moved(get_design(body.matrix.from_design), cohort), *notices)
    return DesignDocument(
        n_samples=matrix.n_samples,
        n_pools=matrix.n_pools,
        k_min=cohort.k_range[0],
        k_max=cohort.k_range[1],
        matrix=settings,
        analysis=Analysis.model_validate(dataclasses.asdict(analysis)),
        warnings=[*cohort.warnings, *cohort.names.warnings(notices)],
        prior=body.prior,
        epsilon=body.epsilon,
        assay=body.assay,
        plate=plate,
        reading=checked_reading(body.reading),
        samples=cohort.samples,
        places=places,
    )


def checked_reading(reading: Reading) -> Reading:
    if reading.ct_cutoff is not None and reading.threshold is not None:
        raise Invalid(
            "give reading.ct_cutoff for Cts or reading.threshold for signals, not both",
            "/reading/threshold",
        )
    if reading.internal_control in reading.targets:
        raise Invalid("the internal control cannot also be a target", "/reading/internal_control")
    return reading


def _moved(stored: StoredDesign, cohort: Cohort) -> Iterator[gt.Notice]:
    """A matrix is reused by position, so leaving one tube out moves all that follow it."""
    pools_of = stored.matrix.pools_of
    moved = tuple(
        now
        for now, sample in enumerate(cohort.samples)
        if (then := stored.sample_index.get(sample.id, now)) != now
        and not np.array_equal(pools_of(then), pools_of(now))
    )
    if moved:
        yield gt.Notice(
            "samples_moved",
            f"This design puts {counted(len(moved), 'sample')} in other pools than design"
            f" {stored.id} does. If the plate was pipetted from that design, post it there, with"
            " any missing tube in absent: here it would name the wrong people",
            samples=moved,
        )


def matrix_options(asked: MatrixCreate) -> gt.design.MatrixOptions:
    """With a seed drawn where none is given. Raises `gt.InputError`."""
    seed = secrets.randbelow(2**31) if asked.seed is None else asked.seed
    given = asked.model_dump(exclude={"pools", "from_design", "seed"})
    return gt.design.MatrixOptions(**given, seed=seed)


def _generate(
    body: DesignCreate, cohort: Cohort, n_pools: int | None
) -> tuple[gt.Matrix, MatrixSettings]:
    least = 0 if n_pools else body.min_sensitivity
    with cohort.names.refusing("/matrix", MATRIX_POINTERS):
        build = partial(
            gt.design.build_matrix,
            cohort.prior,
            cohort.k_range,
            n_pools,
            assay=cohort.assay,
            max_pools=Settings.get().max_pools,
            max_entries=budget.max_entries(cohort.prior),
        )
        options = matrix_options(body.matrix)
        built = within_sensitivity(build, options, cohort.prior, cohort.assay, least)
    return built.matrix, MatrixSettings.model_validate(built.options, from_attributes=True)


def _adopt(asked: MatrixCreate, cohort: Cohort) -> tuple[gt.Matrix, MatrixSettings]:
    """The lab's own matrix or a stored one, held to any limits that come with it."""
    source = "from_design" if asked.pools is None else "pools"
    stray = [name for name in (*_CONSTRUCTION, "from_design") if getattr(asked, name) is not None]
    stray += ["method"] if asked.method != "auto" else []
    for name in stray:
        if name != source:
            raise Invalid(
                f"matrix.{name} does not go with matrix.{source}; leave one out", f"/matrix/{name}"
            )
    if asked.pools is not None:
        matrix = _own_matrix(asked.pools, cohort)
    else:
        matrix = _reused_matrix(asked.from_design or "", len(cohort.samples))
    for name, counts, named in (
        ("max_pool_size", matrix.pool_sizes, cohort.names.pools),
        ("max_pools_per_sample", matrix.splits, cohort.names.samples),
    ):
        limit = getattr(asked, name)
        if limit is not None and (over := np.flatnonzero(counts > limit).tolist()):
            raise Invalid(
                f"matrix.{name} is {limit}, but this matrix needs {counts.max()}: {named(over)}",
                f"/matrix/{name}",
            )
    settings = MatrixSettings(
        method="reused" if asked.pools is None else "own",
        **asked.model_dump(include={*_LIMITS, "from_design"}),
    )
    return matrix, settings


def _own_matrix(pools: list[list[str]], cohort: Cohort) -> gt.Matrix:
    limits, pointer = Settings.get(), "/matrix/pools"
    entries = sum(map(len, pools))
    check_limit(len(pools), limits.max_pools, "the number of pools", pointer, "max_pools")
    check_limit(
        entries, limits.max_matrix_entries, "the number of entries", pointer, "max_matrix_entries"
    )
    if not entries:
        raise Invalid("every pool of matrix.pools is empty", pointer)
    index = {sample.id: at for at, sample in enumerate(cohort.samples)}
    members = []
    for at, pool in enumerate(pools):
        found = set(map(index.get, pool))
        if None in found:
            unknown = [id[:200] for id in pool if id not in index]
            raise Invalid(
                f"pool {at + 1} holds ids that are not in the cohort: {listing(unknown)}",
                f"{pointer}/{at}",
            )
        if len(found) < len(pool):
            repeated = [id for id, times in Counter(pool).items() if times > 1]
            raise Invalid(f"pool {at + 1} repeats {listing(repeated)}", f"{pointer}/{at}")
        members.append(np.array(list(found), np.int32))
    return gt.Matrix.from_pools(len(index), members)


def _reused_matrix(design_id: str, n_samples: int) -> gt.Matrix:
    try:
        matrix = get_design(design_id).matrix
    except NotFound as error:
        raise Invalid(f"matrix.from_design: {error.detail}", "/matrix/from_design") from None
    if n_samples > matrix.n_samples:
        raise Invalid(
            f"this cohort has {n_samples} samples; that design has room for {matrix.n_samples}",
            "/matrix/from_design",
        )
    return matrix.first_samples(n_samples)
