import dataclasses
from collections.abc import Iterator
from itertools import islice
from typing import Annotated
from urllib.parse import quote

from fastapi import Query, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from app import db
from app.auth.permissions import Permission, requires
from app.decodes.schemas import Decode
from app.decodes.service import DECODE
from app.designs.routes import DesignId
from app.designs.store import get_design
from app.errors import NotFound
from app.files import examples
from app.files.mapping import map_files
from app.files.models import ReadoutFileRow
from app.files.options import (
    ManifestQuery,
    MatrixQuery,
    PlateFileQuery,
    ReadoutFileQuery,
    WorklistQuery,
)
from app.files.schemas import ListedSample, MatrixFile, PlateFile, SampleFile, WellValue
from app.files.service import draft_file_readout
from app.files.uploads import OneUpload, Upload, Uploads, file_body, file_name, reading, refusal
from app.jobs import web as jobs
from app.labfiles.errors import FileError
from app.labfiles.exports import ExportOptions, read_export
from app.labfiles.exports.repeats import settle
from app.labfiles.manifests import ManifestOptions, read_manifest
from app.labfiles.matrices import MatrixOptions, read_matrix
from app.labfiles.wells import all_wells
from app.labfiles.worklists import Pool, Worklist, WorklistOptions
from app.readouts.models import get_readout
from app.readouts.routes import ReadoutId
from app.schemas import Notice
from app.web.problems import problems
from app.web.routing import json_response, make_router
from app.web.storing import Draft, Storing

router = make_router("Files")

_LINES_A_PIECE = 5_000


@router.post(
    "/plate-files/parse",
    response_model=PlateFile,
    summary="See what an instrument's file holds",
    openapi_extra=file_body(examples.PLATES),
    dependencies=[requires(Permission.POST_READOUT)],
)
async def parse_plate_file(
    asked: Annotated[PlateFileQuery, Query()], upload: OneUpload
) -> Response:
    """Reads a qPCR or plate-reader export, or a hand-made sheet, and stores nothing.

    It takes delimited text, xls, xlsx and RDML, with a row a well or as a plate-shaped grid.
    """

    def parse() -> Response:
        export = read_export(upload.content, asked.to(ExportOptions))
        channel = export.channel(asked.target)
        readings, remarks = settle(channel.readings, asked.repeats)
        answer = PlateFile(
            format=export.format,
            kind=channel.kind,
            targets=export.targets,
            target=channel.target,
            wells=[WellValue(well=str(r.position), value=r.value, state=r.state) for r in readings],
            warnings=[Notice(**remark._asdict()) for remark in channel.warnings + remarks],
        )
        return json_response(answer)

    return await reading(parse)


@router.post(
    "/designs/{design_id}/readouts/file",
    status_code=202,
    response_model=Decode,
    responses=problems(429),
    summary="Post a plate's results as a file",
    openapi_extra=file_body(examples.PLATES, several=True),
    dependencies=[requires(Permission.POST_READOUT)],
)
async def create_readout_from_file(
    design_id: DesignId,
    asked: Annotated[ReadoutFileQuery, Query()],
    uploads: Uploads,
    storing: Storing,
) -> Response:
    """Reads the file, stores it with its readout, queues the decode, and answers with the decode.

    For a design over several plates, send a multipart field `file` for each, in plate order.
    """
    if asked.filename and len(uploads) == 1:
        uploads = [dataclasses.replace(uploads[0], name=file_name(asked.filename))]
    design = await run_in_threadpool(get_design, design_id)
    document = await reading(lambda: map_files(design, uploads, asked))

    def prepare() -> Draft:
        return draft_file_readout(design, uploads, asked, storing.actor, document)

    return await jobs.start(DECODE, storing, prepare, asked.wait, content=_fingerprint(uploads))


def _fingerprint(uploads: list[Upload]) -> bytes:
    return "".join(upload.sha256 for upload in uploads).encode()


@router.get(
    "/readouts/{readout_id}/file",
    response_class=Response,
    responses={
        200: {
            "content": {
                "application/octet-stream": {"schema": {"type": "string", "format": "binary"}}
            }
        }
    },
    summary="Download a readout's original file",
    dependencies=[requires(Permission.READ_DECODE)],
)
def get_readout_file(
    readout_id: ReadoutId,
    number: Annotated[int, Query(ge=1, le=1000, description="Which of several files.")] = 1,
) -> Response:
    """The very bytes that were sent. The readout's `source.files` lists them."""
    with db.read() as session:
        row = session.get(ReadoutFileRow, (readout_id, number))
    if row is None:
        files = (get_readout(readout_id).read().source or {}).get("files", ())
        raise NotFound(
            f"this readout has no file {number}; it has {len(files)}"
            if files
            else "this readout was posted as JSON, so it has no file"
        )
    disposition = f'attachment; filename="{row.readout_id}-{number}"'
    if row.name:
        disposition += f"; filename*=UTF-8''{quote(row.name, safe='')}"
    headers = {"Content-Disposition": disposition}
    return Response(row.content, headers=headers, media_type="application/octet-stream")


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
        Pool(plate, wells[well], design.matrix.members(index).tolist())
        for index, (plate, well) in enumerate(design.document.places)
    ]
    try:
        worklist = Worklist(samples, pools, design.document.plate.wells, asked.to(WorklistOptions))
    except FileError as error:
        raise refusal(error) from None
    tecan = asked.format == "tecan"
    name = f"{design.id}-{asked.format}.{'gwl' if tecan else 'csv'}"
    headers = {
        "Content-Disposition": f'attachment; filename="{name}"',
        "Fullest-Well-Ul": worklist.fullest_ul,
    }
    media_type = "text/plain; charset=iso-8859-1" if tecan else "text/csv"
    return StreamingResponse(_pieces(worklist), headers=headers, media_type=media_type)


def _pieces(worklist: Worklist) -> Iterator[bytes]:
    lines = worklist.lines()
    while piece := "".join(islice(lines, _LINES_A_PIECE)):
        yield piece.encode(worklist.encoding)
