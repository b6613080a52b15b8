"""`watch`: each export in a folder, from its last byte to its saved calls.

It takes no lock: a restart or a second watcher comes to the same idempotency key, under which the
service stores a plate once. The key leaves out the round, so it cannot serve a second one.
"""

import json
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from poolwise_client.client import Client
from poolwise_client.connection import JobFailed, PoolwiseError, Refused, StillWaiting, Unreachable
from poolwise_client.exports import is_design, why_unfinished
from poolwise_client.findings import findings_of
from poolwise_client.folder import Export, Folder
from poolwise_client.following import Follower, why_held
from poolwise_client.models import Batch, Decode
from poolwise_client.options import Options, with_mend
from poolwise_client.placing import Place, Plate, Unclear, Unplaced, find_place, look_up
from poolwise_client.printing import printable, say, show
from poolwise_client.results import CALLS, ERROR, Note, Results, digest, spelt
from poolwise_client.submit import FAILED, HELD, STILL_WAITING

_POLL_S = 1
_RETRY_S = 10


def watch_folder(
    folder: Folder, options: Options, settle_s: float, patience_s: float, once: bool
) -> int:
    """Gives the exit status."""
    try:
        _check_key(options)
        folder.results.mkdir(exist_ok=True)
        with options.connect() as client:
            if not once:
                say(f"watching {folder.path}. Calls go to {folder.results}")
            return Watcher(client, folder, options, settle_s, max(settle_s, patience_s)).run(once)
    except OSError as error:
        say(f"cannot make {folder.results}: {error.strerror}. Name another folder with --results")
    except PoolwiseError as error:
        say(with_mend(error) if isinstance(error, Refused) else str(error))
    return FAILED


def _check_key(options: Options) -> None:
    """Now, while somebody is looking, rather than at the first plate. Any request will do."""
    try:
        with replace(options, retries=0).connect() as client:
            client.get_decode("dec_0")
    except Unreachable as error:
        say(f"{error}. Check --url and the service")
    except Refused as error:
        if error.status == 401:
            raise


@dataclass
class Watcher:
    client: Client
    folder: Folder
    options: Options
    settle_s: float
    patience_s: float
    follower: Follower = field(init=False)

    def __post_init__(self) -> None:
        self.follower = Follower(self.client, self.folder)

    def run(self, once: bool) -> int:
        folder = self.folder
        self.sweep()
        too_late = folder.now() + self.patience_s
        while not once or any(
            each.status is None and each.since <= too_late for each in folder.exports.values()
        ):
            time.sleep(min(max(self.settle_s, 0.05), _POLL_S))
            self.sweep()
        for export in folder.exports.values():
            if export.status is None:
                export.end(FAILED, "skipped: it is still being written")
        statuses = {export.status or 0 for export in folder.exports.values()}
        statuses |= {batch.status for batch in self.follower.batches.values()}
        return FAILED if folder.lost or FAILED in statuses else max(statuses, default=0)

    def sweep(self) -> None:
        """Look at every file, then send those that are due. Raises `Refused` for a wrong key."""
        self.folder.look()
        away = self._sight()
        for export in self.folder.exports.values():
            due = max(export.since + self.settle_s, export.not_before)
            if export.done or not export.cleared or self.folder.now() < due:
                continue
            try:
                self._advance(export, away)
            except OSError as error:
                self._put_off(export, FAILED, f"cannot read it or save results: {error.strerror}")
            except PoolwiseError as error:
                if isinstance(error, Refused) and error.status in (401, 403):
                    raise
                away = error if isinstance(error, Unreachable) else None
                self._put_off(export, FAILED, str(error))
        self.follower.refresh(away)

    def _sight(self) -> Unreachable | None:
        """Note which rounds there are as a file appears: it cannot be of one that is made later."""
        rounds: dict[str, set[str]] = {}
        for export in self.folder.exports.values():
            lead, waiting = export.address.lead, self.folder.now() < export.not_before
            if export.done or waiting or export.rounds_then is not None or is_design(lead):
                continue
            if export.results.is_sent(export.sha256):
                continue
            try:
                if lead not in rounds:
                    matches = look_up(self.client, export.address)
                    rounds[lead] = {each.design_id for match in matches for each in match.rounds}
                export.rounds_then = rounds[lead]
            except Unreachable as error:
                for each in self.folder.exports.values():
                    each.arrived &= each.rounds_then is not None
                return error
            except PoolwiseError:
                continue  # It is met again, and said, when the file is due.
        return None

    def _put_off(self, export: Export, status: int, cause: str) -> None:
        export.status, export.not_before = status, self.folder.now() + _RETRY_S
        export.say(f"no calls yet: {cause}")

    def _advance(self, export: Export, away: Unreachable | None) -> None:
        if (content := export.read()) is None or not (note := self._admit(export, content)):
            return
        export.unsent = None if export.job else content
        if away:  # Or each file would wait out the same retries.
            raise away
        try:
            if not export.job:
                note = self._placed(export, note)
                export.job = self._post(export, content, note)
            export.unsent = None
            if export.job:
                # Briefly, so that the other files are still looked at.
                self._save(export, note, self.client.wait(export.job, _POLL_S))
        except StillWaiting as error:
            if error.__cause__ or self.folder.now() >= export.posted_at + self.options.wait_s:
                self._put_off(export, STILL_WAITING, f"{error.job.id} is stored, and has not ended")
        except Unclear as error:
            cause = f"refused: {error}. Put the id of its round's design in its name"
            self._fail(export, note.model_copy(update={"unclear": str(error)}), cause)
        except Unplaced as error:
            self._fail(export, note.model_copy(update={"design": None}), f"refused: {error}")
        except JobFailed as error:
            self._fail(export, self._closed(export, note, str(error)), str(error))
        except Refused as error:
            unknown = error.status == 404 and error.request_id is not None
            if not unknown and error.status not in (413, 422):
                raise  # The file is not at fault.
            cause = with_mend(error)
            if any(each["pointer"] == "/Idempotency-Key" for each in error.errors):
                cause = "it is stored already, under other options; those will fetch its calls"
            # The note stays open, so a restart tries again. A refusal stores nothing.
            mistyped = note.model_copy(update={"design": None})
            self._fail(export, mistyped if unknown else None, f"refused: {cause}")

    def _admit(self, export: Export, content: bytes) -> Note | None:
        """The note to send it under, or None if it is not to be sent now."""
        assert export.sha256
        last = export.results.note()
        note = last if last and last.sha256 == export.sha256 else None
        if not note and self._is_only_renamed(export, export.sha256):
            return None
        doubt = why_unfinished(export.path.name, content, self.folder.exports)
        elsewhere = note and note.design not in (None, export.design)
        if note and elsewhere and (note.read_with is None or note.modified != export.modified):
            # It may be this cohort's plate, or the last one's copied again: neither is guessed.
            export.results.withdraw()
            export.end(FAILED, f"skipped: it came in for {note.design}. Rename it to send it here")
        elif note and note.read_with is not None:
            in_batch = note.place and note.place.batch_id
            how = f" to {note.place or note.design}" if elsewhere or in_batch else ""
            how += "" if note.read_with == spelt(self.options.reading) else ", with other options"
            how += f"; {fault}" if (fault := note.error or note.held) else ""
            status = FAILED if note.error else HELD if note.held else 0
            export.end(status, f"skipped: already sent{how}")
        elif not content:
            export.end(FAILED, "skipped: it is empty")
        elif not (doubt and self._hold(export, doubt)):
            if not (note and note.design):
                turn = last.turn + (note is None) if last else 0
                identity = [export.design, export.path.name, export.sha256, turn]
                key = digest(json.dumps([self.options.idempotency_key, *identity]).encode())
                note = Note(sha256=export.sha256, design=export.design, turn=turn, key=key)
                if last:
                    note.earlier = last.place or last.earlier
                export.results.withdraw()  # They may have been out of reach when it changed.
                export.results.keep(note)
            return note
        return None

    def _is_only_renamed(self, export: Export, sha256: str) -> bool:
        """A new name makes no new plate, unless it corrects the design's id."""
        sent = export.results.by_content(sha256, export.modified).note()
        original = sent and self.folder.exports.get(sent.name)
        if not sent or (original and original.sha256 == sha256):
            return False
        if sent.design == export.design or not export.address.in_name:
            # Its results stay under the old name, and are followed there.
            export.results.keep_for_good(sent.model_copy(update={"saved": None}))
            export.end(0, f"skipped: already sent to {sent.place or sent.design} as {sent.name}")
            return True
        if not original:  # Or they have made way already.
            Results(self.folder.results, sent.name).withdraw()
        export.moved = True
        export.say(f"it was sent to {sent.design} as {sent.name}; those calls are withdrawn")
        if sent.place and sent.place.batch_id:
            export.say(f"it still counts for {sent.place}, until that is posted again or discarded")
        return False

    def _hold(self, export: Export, doubt: str) -> bool:
        """Give a file that may be cut short the longer wait, unless it has had it."""
        export.not_before = export.since + self.patience_s
        if held := self.folder.now() < export.not_before:
            export.say(f"waiting until it has lain unchanged for {self.patience_s:g} s: {doubt}")
        return held

    def _placed(self, export: Export, note: Note) -> Note:
        """The note, with its place fixed. Raises `Unplaced`."""
        if note.unclear:
            raise Unclear(note.unclear)
        if note.place and not note.place.batch_id:
            return note
        possible = {note.place.design_id} if note.place else export.rounds_then
        written_at = None if export.arrived else export.path.stat().st_mtime
        plate = Plate(export.address, [note.sha256], note.key, written_at)
        plate = replace(plate, watched=True, possible=possible, earlier=note.earlier)
        note = note.model_copy(update={"place": find_place(self.client, plate)})
        export.results.keep(note)
        return note

    def _post(self, export: Export, content: bytes, note: Note) -> Batch | Decode | None:
        assert note.place
        file, reading = (export.results.name, content), self.options.reading
        post = partial(note.place.post, self.client, [file], idempotency_key=note.key)
        export.posted_at = self.folder.now()
        # A half-written file lacks wells too, so the strict reading comes first.
        try:
            return post(**{name: v for name, v in reading.items() if name != "allow_missing"})
        except Refused as error:
            if error.status != 422 or "allow_missing" not in reading:
                raise
        return None if self._hold(export, "it may lack wells") else post(**reading)

    def _save(self, export: Export, note: Note, job: Batch | Decode) -> None:
        place = note.place or Place(design_id=export.design)
        strict = self.options.strict is not False and not export.moved
        found = findings_of(self.client, job, place.round, strict)
        report, calls = found.report(), found.csv()
        if export.read() is None:
            return
        results, note, status = export.results, self._closed(export, note), 0
        results.save(report, calls, why_held(found))
        if isinstance(found.job, Batch):
            # Its status is the batch's, which a later plate may release.
            note.saved = found.job.revision, found.job.status
            self.follower.follow(results, found.job.id)
        elif found.held:
            note.held, status = found.held, HELD
        results.keep_for_good(note)
        export.end(status, found.held or f"its calls are in {results.path(CALLS)}")
        with suppress(OSError):  # Whoever read the output may have gone.
            if self.options.format == "text":
                show(f"{printable(export.path.name)}\n{found.text()}\n")
                return
            for remark in found.remarks():
                export.say(remark)
            show(calls if self.options.format == "csv" else found.json(None))

    def _fail(self, export: Export, note: Note | None, cause: str) -> None:
        if export.read() is not None:
            export.results.write(ERROR, f"{cause}\n".encode(errors="replace"))
            if note:
                export.results.keep(note)
            export.end(FAILED, cause)

    def _closed(self, export: Export, note: Note, error: str | None = None) -> Note:
        outcome = {"read_with": spelt(self.options.reading), "error": error}
        return note.model_copy(update=outcome | {"modified": export.modified})
