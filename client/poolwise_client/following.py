"""Keeps the saved results of a batch's plates at the batch's latest revision."""

from dataclasses import dataclass, field

from poolwise_client.client import Client
from poolwise_client.connection import PoolwiseError, Refused, Unreachable
from poolwise_client.findings import BatchFindings, Findings, findings_of
from poolwise_client.folder import Folder
from poolwise_client.printing import say
from poolwise_client.results import CALLS, Note, Results, notes_in
from poolwise_client.submit import FAILED, HELD, STILL_WAITING

#: A folder may hold months of complete batches, which seldom change.
_UNFINISHED_S, _COMPLETE_S = 10, 300


@dataclass
class Followed:
    files: set[Results] = field(default_factory=set)
    due: float = 0
    #: Its part in the exit status.
    status: int = 0

    @property
    def names(self) -> str:
        return ", ".join(sorted(each.name for each in self.files))


@dataclass
class Follower:
    client: Client
    folder: Folder
    batches: dict[str, Followed] = field(default_factory=dict)
    started: bool = False

    def follow(self, results: Results, batch_id: str) -> None:
        """Look at its batch at the next `refresh`."""
        followed = self.batches.setdefault(batch_id, Followed())
        followed.files.add(results)
        followed.due = 0

    def refresh(self, away: Unreachable | None) -> None:
        if self.folder.lost:
            return
        if not self.started:
            # From the notes, since an export may have been moved away from its results.
            for results, note in notes_in(self.folder.results):
                if note.saved and note.place and note.place.batch_id:
                    self.follow(results, note.place.batch_id)
            self.started = True
        for batch_id, followed in list(self.batches.items()):
            if self.folder.now() < followed.due:
                continue
            followed.due = self.folder.now() + _UNFINISHED_S
            try:
                if away:
                    raise away
                self._refresh(batch_id, followed)
            except (OSError, PoolwiseError) as error:
                away = error if isinstance(error, Unreachable) else None
                self._doubt(batch_id, followed, error)

    def _refresh(self, batch_id: str, followed: Followed) -> None:
        notes = {each: note for each in followed.files if (note := _of(each, batch_id))}
        followed.files = set(notes)
        if not notes:
            del self.batches[batch_id]
            return
        batch = self.client.get_batch(batch_id)
        if not batch.ended:
            if followed.status != STILL_WAITING:
                say(f"{batch_id} is being decoded, so the results of {followed.names} may change")
            followed.status = STILL_WAITING
            return
        stale = {r: n for r, n in notes.items() if n.saved != (batch.revision, batch.status)}
        if stale:
            found = findings_of(self.client, batch, 0, True)
            report, calls = found.report(), found.csv()
            for results in stale:
                if note := _of(results, batch_id):  # Another watcher may have withdrawn it.
                    self._rewrite(results, note, found, report, calls)
        followed.status = HELD if batch.status == "held" else 0
        if batch.status == "complete":
            followed.due = self.folder.now() + _COMPLETE_S

    def _rewrite(
        self, results: Results, note: Note, found: Findings, report: bytes, calls: bytes
    ) -> None:
        assert isinstance(found, BatchFindings)
        batch = found.job
        results.save(report, calls, why_held(found))
        results.keep(note.model_copy(update={"saved": (batch.revision, batch.status)}))
        now = f"{batch.id} is now {batch.status}, at revision {batch.revision}"
        if found.held:
            say(f"{results.name}: its calls are withdrawn: {found.held}")
        else:
            say(f"{results.name}: {now}; {results.path(CALLS)} is rewritten")

    def _doubt(self, batch_id: str, followed: Followed, error: Exception) -> None:
        status = error.status if isinstance(error, Refused) else None
        if status == 401:
            raise error
        if followed.status != FAILED:
            say(f"the results of {followed.names} may be STALE; for {batch_id}: {error}")
        followed.status = FAILED
        if status in (403, 404):  # Another key posted to it, or it was deleted.
            del self.batches[batch_id]


def _of(results: Results, batch_id: str) -> Note | None:
    """Its note, while its results are still this batch's."""
    note = results.note()
    return note if note and note.saved and note.place and note.place.batch_id == batch_id else None


def why_held(found: Findings) -> str | None:
    return found.held and "\n".join([found.held, *found.remarks()])
