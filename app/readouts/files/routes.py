from typing import Annotated
from urllib.parse import quote

from fastapi import Query, Response

from app.core.web.permissions import Permission, requires
from app.core.web.routing import attachment, json_response, make_router
from app.core.web.uploads import OneUpload, file_body, reading
from app.labfiles.readings import ExportOptions, read_export
from app.labfiles.readings.repeats import settle
from app.readouts.files import examples
from app.readouts.files.schemas import PlateFile, PlateFileQuery, WellValue
from app.readouts.schemas import ReadoutId
from app.readouts.store import get_file

router = make_router("Files")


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
        readings, repeated = settle(channel.readings, asked.repeats)
        answer = PlateFile(
            format=export.format,
            instrument=export.instrument,
            kind=channel.kind,
            targets=export.targets,
            target=channel.target,
            wells=[WellValue(well=str(r.position), value=r.value, state=r.state) for r in readings],
            assumptions=export.assumptions,
            warnings=channel.warnings + repeated,
        )
        return json_response(answer)

    return await reading(parse)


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
    row = get_file(readout_id, number)
    headers = attachment(f"{row.readout_id}-{number}")
    if row.name:
        headers["Content-Disposition"] += f"; filename*=UTF-8''{quote(row.name, safe='')}"
    return Response(row.content, headers=headers, media_type="application/octet-stream")
