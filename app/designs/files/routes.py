from typing import Annotated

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
from app.designs.schemas import DesignId
from app.designs.store import get_design
from app.labfiles.errors import FileError
from app.labfiles.manifests import ManifestOptions, read_manifest
from app.labfiles.matrices import MatrixOptions, read_matrix
from app.labfiles.wells import all_wells
from app.labfiles.worklists import PoolWell, Worklist, WorklistOptions

router = make_router("Files")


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
        return json_response(SampleFile(samples=samples, assumptions=manifest.assumptions))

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
        return json_response(MatrixFile.model_validate(vars(matrix) | sizes))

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
                "Fullest-Well-Ul": {
                    "description": "The volume of the largest pool, in µL.",
                    "schema": {"type": "number"},
                }
            },
        }
    },
    summary="Download the transfers that make the pools",
    dependencies=[requires(Permission.READ)],
)
def get_worklist(design_id: DesignId, asked: Annotated[WorklistQuery, Query()]) -> Response:
    """A line for each transfer, sample by sample. Use a new tip for each.

    A sample with no `well` stands in `Rack1`, `Rack2` and so on, filled along the rows.
    """
    design = get_design(design_id)
    samples = [(sample.id, sample.plate, sample.well) for sample in design.document.samples]
    wells = {str(well): well for well in all_wells(design.document.plate.wells)}
    pools = [
        PoolWell(plate, wells[well], design.matrix.members(index).tolist())
        for index, (plate, well) in enumerate(design.document.places)
    ]
    try:
        worklist = Worklist(samples, pools, design.document.plate.wells, asked.to(WorklistOptions))
    except FileError as error:
        raise refusal(error) from None
    tecan = asked.format == "tecan"
    headers = attachment(f"{design.id}-{asked.format}.{'gwl' if tecan else 'csv'}")
    headers["Fullest-Well-Ul"] = worklist.fullest_ul
    media_type = "text/plain; charset=iso-8859-1" if tecan else "text/csv"
    lines = in_pieces(worklist.lines(), worklist.encoding)
    return StreamingResponse(lines, headers=headers, media_type=media_type)
