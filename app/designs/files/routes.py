from typing import Annotated, Any

from fastapi import Query, Response
from fastapi.responses import StreamingResponse

from app.core.web.permissions import Permission, requires
from app.core.web.routing import attachment, in_pieces, json_response, make_router
from app.core.web.uploads import OneUpload, file_body, reading, refusal
from app.designs.files import examples
from app.designs.files.schemas import (
    ListedSample,
    ManifestQuery,
    MatrixFile,
    MatrixQuery,
    SampleFile,
    WorklistQuery,
)
from app.designs.files.tubes import worklist_of
from app.designs.schemas import DesignId
from app.designs.store import get_design
from app.labfiles.errors import FileError
from app.labfiles.manifests import ManifestOptions, read_manifest
from app.labfiles.matrices import MatrixOptions, read_matrix
from app.labfiles.messages import Notice
from app.labfiles.pipetting import WorklistOptions, plain, tip_racks

router = make_router("Files")

_WORKLIST_HEADERS = {
    "Transfers": "How many transfers the list has.",
    "Tips": "The tips needed: one a transfer, and none on an Echo.",
    "Tip-Racks": "The same, in racks of 96.",
    "Tip-Refills": "Opentrons only: how often the deck's tip racks must be replaced.",
    "Transfer-Ul": "What each sample gives to each of its pools, in µL.",
    "Fullest-Well-Ul": "The volume of the largest pool, in µL.",
    "Well-Capacity-Ul": "What a pool's well was taken to hold, in µL.",
    "Source-Wells": "The size of the sample racks.",
    "Unplaced-Samples": "How many samples have a blank source, since others have a position.",
}


def _notes(assumptions: list[str], warnings: list[Notice]) -> dict[str, Any]:
    """A program that was written before `warnings` shows only `assumptions`."""
    return {"assumptions": [*assumptions, *(w.message for w in warnings)], "warnings": warnings}


@router.post(
    "/sample-files/parse",
    response_model=SampleFile,
    summary="Read a sample manifest",
    openapi_extra=file_body(examples.MANIFESTS),
    dependencies=[requires(Permission.PLAN)],
)
async def parse_sample_file(
    asked: Annotated[ManifestQuery, Query()], upload: OneUpload
) -> Response:
    """Turns a table, a list of ids or a map of a rack into a design's `samples`. Stores nothing."""

    def parse() -> Response:
        manifest = read_manifest(upload.content, asked.to(ManifestOptions))
        samples = [ListedSample(**sample._asdict()) for sample in manifest.samples]
        notes = _notes(manifest.assumptions, manifest.warnings)
        return json_response(SampleFile(samples=samples, **notes))

    return await reading(parse)


@router.post(
    "/matrix-files/parse",
    response_model=MatrixFile,
    summary="Read a lab's own matrix",
    openapi_extra=file_body(examples.MATRICES),
    dependencies=[requires(Permission.PLAN)],
)
async def parse_matrix_file(asked: Annotated[MatrixQuery, Query()], upload: OneUpload) -> Response:
    """Turns a dense table, pairs or lists into a design's `matrix.pools`. Stores nothing.

    Read `assumptions`: each has a parameter that overrides it.
    """

    def parse() -> Response:
        matrix = read_matrix(upload.content, asked.to(MatrixOptions))
        sizes = {"n_samples": len(matrix.samples), "n_pools": len(matrix.pools)}
        notes = _notes(matrix.assumptions, matrix.warnings)
        return json_response(MatrixFile.model_validate(vars(matrix) | sizes | notes))

    return await reading(parse)


@router.get(
    "/designs/{design_id}/worklist",
    response_class=StreamingResponse,
    status_code=200,
    responses={
        200: {
            "description": "CSV, or for Tecan a `.gwl` file.",
            "content": {
                kind: {"schema": {"type": "string"}} for kind in ("text/csv", "text/plain")
            },
            "headers": {
                name: {"description": description, "schema": {"type": "number"}}
                for name, description in _WORKLIST_HEADERS.items()
            },
        }
    },
    summary="Download the transfers that make the pools",
    dependencies=[requires(Permission.READ)],
)
def get_worklist(design_id: DesignId, asked: Annotated[WorklistQuery, Query()]) -> Response:
    """A line for each transfer, sample by sample. Use a new tip for each.

    Where no sample has a `well`, they fill `Rack1`, `Rack2` and so on along the rows. Where only
    some have, the rest have a blank source in `csv`, and the robots' formats are refused.
    """
    design = get_design(design_id)
    try:
        worklist = worklist_of(design, asked.to(WorklistOptions))
    except FileError as error:
        raise refusal(error) from None
    tecan = asked.format == "tecan"
    headers = attachment(f"{design.id}-{asked.format}.{'gwl' if tecan else 'csv'}") | {
        "Transfers": str(worklist.n_transfers),
        "Tips": str(worklist.n_tips),
        "Tip-Racks": str(tip_racks(worklist.n_tips)),
        "Transfer-Ul": plain(worklist.volume_ul),
        "Fullest-Well-Ul": worklist.fullest_ul,
        "Well-Capacity-Ul": plain(worklist.capacity_ul),
        "Source-Wells": str(worklist.source_wells),
        "Unplaced-Samples": str(len(worklist.unplaced)),
    }
    if asked.format == "opentrons":
        headers["Tip-Refills"] = str(worklist.tip_refills)
    media_type = "text/plain; charset=iso-8859-1" if tecan else "text/csv"
    lines = in_pieces(worklist.lines(), worklist.encoding)
    return StreamingResponse(lines, headers=headers, media_type=media_type)
