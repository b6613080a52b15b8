"""Asking for decodes, and waiting for them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

from fastapi import Depends
from fastapi.concurrency import run_in_threadpool

import gt
from app.core.errors import check_limit
from app.core.jobs import store as jobs
from app.core.jobs import waiting
from app.core.jobs.web import Wait
from app.core.naming import Names, pointers
from app.core.settings import Settings
from app.core.web.storing import Draft, Sender
from app.decodes import work
from app.decodes.schemas import Decode, DecodeCreate, DecodeId, Decoder, ReadoutCreate
from app.decodes.store import get_decode
from app.decodes.work import DECODE
from app.designs.assays import Assay
from app.designs.store import StoredDesign, cached_design
from app.labfiles.messages import Notice
from app.readouts.bodies import read_body
from app.readouts.files.schemas import ReadoutFileQuery
from app.readouts.measurements import MeasuredPlate
from app.readouts.pipetting import as_pipetted, checked
from app.readouts.schemas import Pipetting
from app.readouts.service import interpret
from app.readouts.store import get_readout, new_readouts

_DECODER_POINTERS = pointers("/decoder", Decoder.model_fields)
_BY_AN_INSTRUMENT = Notice(
    "needs_acceptance",
    "An instrument's key sent single tests or corrections with this plate. The single tests were"
    " not applied. To accept what it said, decode the readout again with a lims key.",
)


def resolve_decoder(asked: Decoder, assay: Assay, gamma: float | None) -> Decoder:
    """Check the settings, and fill in the design's `assay` and `gamma` where they are left out."""
    limits = Settings.get()
    for name in ("list_size", "time_limit_s"):
        setting = f"max_{name}"
        limit = getattr(limits, setting)
        check_limit(getattr(asked, name), limit, name, f"/decoder/{name}", setting)
    assay = assay.with_given(asked.assay)
    with Names().refusing("/decoder/assay", _DECODER_POINTERS):
        assay.compile()
        asked.compile()
    return asked.model_copy(update={"assay": assay, "gamma": asked.gamma or gamma})


def draft_from_body(design_id: str, body: ReadoutCreate, sender: Sender) -> Draft:
    design = cached_design(design_id)
    return _draft_plate(design, read_body(design, body), body, sender)


def draft_from_files(
    design: StoredDesign, measured: MeasuredPlate, asked: ReadoutFileQuery, sender: Sender
) -> Draft:
    rates = asked.model_dump(include={"sensitivity", "specificity"}, exclude_none=True)
    decoder = Decoder(assay=Assay(**rates) if rates else None, check_plate=asked.check_plate)
    return _draft_plate(
        design, measured, DecodeCreate(decoder=decoder, absent=asked.absent), sender
    )


def draft_again(readout_id: str, asked: DecodeCreate, actor: str | None) -> Draft:
    row = get_readout(readout_id)
    design, readout = cached_design(row.design_id), row.read()
    pipetting = checked(design, asked, readout.pipetting)
    return _draft_decode(design, row.id, readout.y, asked, pipetting, actor, again=True)


def _draft_plate(
    design: StoredDesign, measured: MeasuredPlate, asked: DecodeCreate, sender: Sender
) -> Draft:
    """A readout with its files, and its queued decode, which is the answer."""
    document, actor = interpret(design, measured, asked), sender.actor
    if not sender.may_amend:
        if asked.confirmed or asked.corrections:
            document.warnings.insert(0, _BY_AN_INSTRUMENT)
        decoder = asked.decoder.model_copy(update={"check_plate": True})
        asked = asked.model_copy(update={"confirmed": {}, "decoder": decoder})
    [readout_id], rows = new_readouts(design.id, [document], measured.files, actor)
    decode = _draft_decode(design, readout_id, document.y, asked, document.pipetting, actor)
    return replace(decode, rows=[*rows, *decode.rows])


def _draft_decode(
    design: StoredDesign,
    readout_id: str,
    y: Sequence[int | None],
    asked: DecodeCreate,
    pipetting: Pipetting,
    actor: str | None,
    again: bool = False,
) -> Draft:
    """A decode of the readout, refused now if it could only fail."""
    document = design.document
    decoder = resolve_decoder(asked.decoder, document.assay, document.analysis.gamma)
    with design.names.refusing("", pointers("", ["confirmed"])):
        gt.check_readout(
            as_pipetted(design, pipetting),
            y,
            design.prior,
            assay=(decoder.assay or document.assay).compile(),
            confirmed=work.by_index(design, asked.confirmed),
        )
    params = {
        "decoder": decoder.model_dump(),
        "confirmed": asked.confirmed,
        "again": again,
    } | pipetting.model_dump()
    return jobs.draft_job(DECODE, params, actor, design_id=design.id, readout_id=readout_id)


async def _waited_for(decode_id: DecodeId, wait: Wait = 0) -> Decode:
    if wait:
        await waiting.until_ended(decode_id, wait)
    return await run_in_threadpool(get_decode, decode_id)


#: The decode that a route's path names, once `?wait=` has had its time.
WaitedFor = Annotated[Decode, Depends(_waited_for)]
