"""Asking for decodes, and reading them back."""

from collections.abc import Sequence

import gt
from app.decodes import work
from app.decodes.schemas import Decode, DecodeCreate, Decoder, SampleFinding
from app.designs.schemas import Assay
from app.designs.store import StoredDesign, cached_design
from app.errors import Invalid, check_limit, json_pointer
from app.jobs import store as jobs
from app.jobs.kinds import JobKind
from app.jobs.models import JobRow
from app.naming import Names, listing, pointers
from app.schemas import Page
from app.settings import Settings
from app.web.paging import PageRequest
from app.web.storing import Draft

DECODE = JobKind(
    name="decode",
    id_prefix="dec",
    collection="/v1/decodes",
    schema=Decode,
    queue="decodes",
    run=work.run,
    # The decoder keeps its own time limit. This is for one that hangs.
    deadline_s=lambda params: 2 * params["decoder"]["time_limit_s"] + 120,
)

_DECODER_POINTERS = pointers("/decoder", Decoder.model_fields)


def resolve_decoder(asked: Decoder, assay: Assay, gamma: float | None) -> Decoder:
    """Check the settings, and fill in the design's `assay` and `gamma` where they are left out."""
    limits = Settings.get()
    for name in ("list_size", "time_limit_s"):
        setting = f"max_{name}"
        limit = getattr(limits, setting)
        check_limit(getattr(asked, name), limit, name, f"/decoder/{name}", setting)
    if asked.assay is not None:
        assay = assay.model_copy(update=asked.assay.model_dump(exclude_unset=True))
    with Names().refusing("/decoder/assay", _DECODER_POINTERS):
        assay.compile()
        asked.compile()
    return asked.model_copy(update={"assay": assay, "gamma": asked.gamma or gamma})


def draft_decode(
    design: StoredDesign,
    readout_id: str,
    y: Sequence[int | None],
    asked: DecodeCreate,
    actor: str | None,
) -> Draft:
    """A decode of the readout, refused now if it could only fail."""
    document = design.document
    decoder = resolve_decoder(asked.decoder, document.assay, document.analysis.gamma)
    if unknown := [id[:200] for id in asked.confirmed if id not in design.sample_index]:
        raise Invalid(
            f"confirmed names samples that are not in this design: {listing(unknown)}",
            json_pointer("confirmed", unknown[0]),
        )
    with design.names.refusing("", pointers("", ["confirmed"])):
        gt.check_readout(
            design.matrix,
            y,
            design.prior,
            assay=(decoder.assay or document.assay).compile(),
            confirmed=work.by_index(design, asked.confirmed),
        )
    params = {"decoder": decoder.model_dump(), "confirmed": asked.confirmed}
    return jobs.draft_job(DECODE, params, actor, design_id=design.id, readout_id=readout_id)


def parse_decode(row: JobRow) -> Decode:
    return Decode.model_validate_json(jobs.render(DECODE, row))


def get_decode(decode_id: str) -> Decode:
    return parse_decode(jobs.get_job(DECODE, decode_id))


def findings(sample_id: str, page: PageRequest) -> Page[SampleFinding]:
    decoded = jobs.matching(DECODE, status="succeeded", sample_id=sample_id)
    rows, cursor = jobs.page_of_jobs(page, decoded)
    items = []
    for decode in map(parse_decode, rows):
        assert decode.result is not None and decode.finished_at is not None
        line = decode.result.samples[cached_design(decode.design_id).sample_index[sample_id]]
        items.append(
            SampleFinding(
                **dict(line),
                decode_id=decode.id,
                design_id=decode.design_id,
                readout_id=decode.readout_id,
                finished_at=decode.finished_at,
                warnings=decode.result.warnings,
            )
        )
    return Page(items=items, next_cursor=cursor)
