"""Stored readouts, and the files that they came from."""

from collections.abc import Iterable, Sequence

import sqlalchemy as sa

from app.core import db
from app.core.errors import NotFound
from app.core.packing import pack
from app.core.schemas import Page
from app.core.web.paging import PageRequest
from app.core.web.uploads import Upload
from app.designs.store import cached_design, require_design
from app.labfiles.wells import spell_address
from app.readouts.models import ReadoutDocument, ReadoutFileRow, ReadoutRow
from app.readouts.schemas import PoolReading, Readout, WellMeasurement


def new_readouts(
    design_id: str, documents: Sequence[ReadoutDocument], files: Sequence[Upload], actor: str | None
) -> tuple[list[str], list[db.NewRow]]:
    """The ids of the readouts of one upload, and the rows that store them."""
    ids = [db.new_id("rdo") for _ in documents]
    shared = {"created_at": db.now(), "created_by": actor, "design_id": design_id}
    rows: list[db.NewRow] = []
    for id, document in zip(ids, documents, strict=True):
        document.files_with = ids[0] if files and id != ids[0] else None
        packed = pack(document.model_dump_json().encode())
        rows.append((ReadoutRow, shared | {"id": id, "document": packed}))
    for number, file in enumerate(files, 1):
        original = {"name": file.name, "content": file.content, "sha256": file.sha256}
        rows.append((ReadoutFileRow, {"readout_id": ids[0], "number": number} | original))
    return ids, rows


def get_readout(readout_id: str) -> ReadoutRow:
    return db.get(ReadoutRow, readout_id, "readout")


def first_readouts_of(sha256: str, most: int = 8) -> Sequence[ReadoutRow]:
    """Those made from a file with these bytes, oldest first."""
    ids = sa.select(ReadoutFileRow.readout_id).where(ReadoutFileRow.sha256 == sha256)
    first = ids.order_by(ReadoutFileRow.readout_id).limit(most)
    query = sa.select(ReadoutRow).where(ReadoutRow.id.in_(first)).order_by(ReadoutRow.id)
    with db.read() as session:
        return session.scalars(query).all()


def made_from(sha256s: Sequence[str], readout_ids: Iterable[str]) -> bool:
    """Whether any of these readouts came from any of these files."""
    among = ReadoutFileRow.sha256.in_(sha256s), ReadoutFileRow.readout_id.in_(list(readout_ids))
    with db.read() as session:
        return bool(session.scalar(sa.select(sa.exists().where(*among))))


def list_readouts(design_id: str, page: PageRequest) -> Page[Readout]:
    require_design(design_id)
    query = sa.select(ReadoutRow).where(ReadoutRow.design_id == design_id)
    return page.of(query, ReadoutRow.id, describe_readout)


def describe_readout(row: ReadoutRow) -> Readout:
    document = row.read()
    pools = [
        PoolReading(
            number=pool + 1,
            plate=plate,
            well=well,
            observed=document.y[pool],
            value=document.values[pool] if document.values else None,
        )
        for pool, (plate, well) in enumerate(cached_design(row.design_id).document.places)
    ]
    control = document.rules.internal_control if document.rules else None
    shown = {
        "pools": pools,
        "internal_control": control.name if control else None,
        "measurements": _measurements(document, pools),
    }
    return Readout.model_validate(vars(row) | dict(document) | dict(document.pipetting) | shown)


def _measurements(
    document: ReadoutDocument, pools: Sequence[PoolReading]
) -> list[WellMeasurement] | None:
    if document.measurements is None:
        return None
    wells: list[tuple[int | None, int, str]] = [(p.number, p.plate, p.well) for p in pools]
    wells += [(None, control.plate, control.well) for control in document.controls]
    return [
        WellMeasurement(pool=pool, plate=plate, well=well, **vars(measurement))
        for pool, plate, well in wells
        for measurement in document.measurements.get(spell_address(plate, well), ())
    ]


def get_file(readout_id: str, number: int) -> ReadoutFileRow:
    with db.read() as session:
        row = session.get(ReadoutFileRow, (readout_id, number))
    if row is None:
        document = get_readout(readout_id).read()
        if document.files_with:
            return get_file(document.files_with, number)
        files = (document.source or {}).get("files", ())
        raise NotFound(
            f"this readout has no file {number}; it has {len(files)}"
            if files
            else "this readout was posted as JSON, so it has no file"
        )
    return row
