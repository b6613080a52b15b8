"""The design of a round after the first."""

import gt
from app.batches.store import StoredBatch
from app.core.errors import check_limit
from app.core.settings import Settings
from app.designs.cohort import cohort_of
from app.designs.files.tubes import placed_samples
from app.designs.plate import ControlWells, PlateCreate, PlateLayout, place_pools
from app.designs.priors import IndependentPrior
from app.designs.schemas import DesignCreate, MatrixSettings
from app.designs.service import lay_out
from app.designs.store import StoredDesign, new_design
from app.labfiles.wells import parse_address

_RISKS = (1e-4, 1 - 1e-4)


def next_design(batch: StoredBatch, actor: str | None) -> StoredDesign:
    """The pools that the last decode chose, of tubes that stand where they did in round 1."""
    first, pools = batch.state.cohort, batch.progress.next_pools or []
    check_limit(len(pools), Settings.get().max_pools, "the number of pools", "", "max_pools")
    members = sorted({sample for pool in pools for sample in pool})
    index = {sample: at for at, sample in enumerate(members)}
    matrix = gt.Matrix.from_pools(len(members), [[index[s] for s in pool] for pool in pools])
    risks = [min(max(batch.progress.next_risks[s], _RISKS[0]), _RISKS[1]) for s in members]
    body = DesignCreate(
        prior=IndependentPrior(kind="independent", prevalence=risks),
        assay=next(iter(batch.document.analytes.values())).assay,
        plate=PlateCreate(**dict(_layout(first.document.plate, len(pools)))),
        reading=first.document.reading,
    )
    placed = placed_samples(first)
    cohort = cohort_of(body, [placed[sample] for sample in members])
    document = lay_out(body, cohort, matrix, MatrixSettings(method="own"))
    number = len(batch.state.rounds) + 1
    own = {"batch_id": batch.id, "round": number, "racked_in": first.id}
    document = document.model_copy(update=own | {"warnings": cohort.warnings})
    return new_design(round_name(batch.row.name, number), document, matrix, actor)


def round_name(batch_name: str | None, number: int) -> str:
    return f"{batch_name[:190]}, round {number}" if batch_name else f"Round {number}"


def _layout(first: PlateLayout, n_pools: int) -> PlateLayout:
    """Round 1's, without its list of wells or the controls of plates that this round lacks."""
    layout = first.model_copy(update={"pool_wells": None})

    def plate_of(well: str) -> int:
        return (parse_address(well) or (1,))[0] or 1

    def with_controls(n_plates: int) -> PlateLayout:
        kept = {
            role: [well for well in wells if plate_of(well) <= n_plates]
            for role, wells in first.controls
        }
        return layout.model_copy(update={"controls": ControlWells(**kept)})

    reserved = [*first.skip, *first.controls.positive, *first.controls.negative]
    free = layout.model_copy(update={"skip": reserved, "controls": ControlWells()})
    return with_controls(place_pools(free, n_pools)[-1][0])
