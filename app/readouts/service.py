"""Storing a readout together with its decode, and showing it."""

import dataclasses
from collections.abc import Callable

from sqlalchemy.orm import Session

from app import db
from app.decodes.schemas import DecodeCreate
from app.decodes.service import draft_decode
from app.designs.store import StoredDesign, cached_design
from app.packing import pack
from app.readouts.models import ReadoutDocument, ReadoutRow
from app.readouts.schemas import PoolReading, Readout
from app.web.storing import Draft


def draft_readout(
    design: StoredDesign,
    document: ReadoutDocument,
    asked: DecodeCreate,
    actor: str | None,
    *,
    also: Callable[[Session, str], None] | None = None,
) -> Draft:
    """The readout and its queued decode, which is the answer.

    `also` is given the readout's id, to add rows of its own in the same transaction.
    """
    readout_id = db.new_id("rdo")
    decode = draft_decode(design, readout_id, document.y, asked, actor)
    row = {
        "id": readout_id,
        "created_at": db.now(),
        "created_by": actor,
        "design_id": design.id,
        "document": pack(document.model_dump_json().encode()),
    }

    def save(session: Session) -> None:
        if also is None:
            db.insert_at_commit(session, ReadoutRow, row)
        else:
            db.insert(session, ReadoutRow, row)
            also(session, readout_id)
        decode.save(session)

    return dataclasses.replace(decode, save=save)


def describe_readout(row: ReadoutRow) -> Readout:
    document = row.read()
    places = cached_design(row.design_id).document.places
    values = document.values or [None] * len(places)
    pools = [
        PoolReading(number=number, plate=plate, well=well, observed=observed, value=value)
        for number, ((plate, well), observed, value) in enumerate(
            zip(places, document.y, values, strict=True), 1
        )
    ]
    return Readout(
        id=row.id,
        created_at=row.created_at,
        created_by=row.created_by,
        design_id=row.design_id,
        pools=pools,
        **document.model_dump(exclude={"values"}),
    )
