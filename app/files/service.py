"""Storing a readout together with the files that it came from."""

from collections.abc import Sequence

from sqlalchemy.orm import Session

from app import db
from app.decodes.schemas import DecodeCreate, Decoder
from app.designs.schemas import Assay
from app.designs.store import StoredDesign
from app.files.mapping import map_files
from app.files.models import ReadoutFileRow
from app.files.options import ReadoutFileQuery
from app.files.uploads import Upload, refusal
from app.labfiles.errors import FileError
from app.readouts.models import ReadoutDocument
from app.readouts.service import draft_readout
from app.web.storing import Draft


def draft_file_readout(
    design: StoredDesign,
    uploads: Sequence[Upload],
    asked: ReadoutFileQuery,
    actor: str | None,
    document: ReadoutDocument | None = None,
) -> Draft:
    """The readout, its files and its queued decode. `document` is `map_files`' if already known."""
    try:
        document = document or map_files(design, uploads, asked)
    except FileError as error:
        raise refusal(error) from None
    rates = asked.model_dump(include={"sensitivity", "specificity"}, exclude_none=True)
    decode = DecodeCreate(decoder=Decoder(assay=Assay(**rates) if rates else None))

    def keep_files(session: Session, readout_id: str) -> None:
        rows = [
            {"readout_id": readout_id, "number": number, "name": file.name, "content": file.content}
            for number, file in enumerate(uploads, 1)
        ]
        db.insert(session, ReadoutFileRow, rows)

    return draft_readout(design, document, decode, actor, also=keep_files)
