"""Which readouts, decodes and batches are an instrument's own."""

from collections.abc import Mapping

import sqlalchemy as sa

from app.batches.store import has_posted_to
from app.core import db
from app.core.jobs.models import JobRow
from app.core.web.permissions import Caller
from app.readouts.models import ReadoutRow

_POSTER = sa.select(ReadoutRow.created_by)
_POSTER_OF = {
    "readout_id": _POSTER.where(ReadoutRow.id == sa.bindparam("id")),
    "decode_id": _POSTER.join(JobRow, JobRow.readout_id == ReadoutRow.id).where(
        JobRow.id == sa.bindparam("id")
    ),
}


class KeyHolder(Caller):
    def is_stranger_to(self, path_params: Mapping[str, str]) -> bool:
        """An id that names nothing is left for the route to refuse."""
        if "batch_id" in path_params:
            return not has_posted_to(path_params["batch_id"], self.key_id)
        named = [name for name in _POSTER_OF if name in path_params]
        with db.engine().connect() as connection:
            return not named or any(
                poster != self.key_id
                for name in named
                for poster in connection.scalars(_POSTER_OF[name], {"id": path_params[name]})
            )
