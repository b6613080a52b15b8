"""A batch's warnings, in its own ids, rounds and wells."""

from collections.abc import Collection, Iterable, Sequence

from app.batches.conflicts import BatchConflict
from app.batches.journal import RoundState
from app.batches.lines import Line
from app.batches.plate_qc import PlateQc
from app.core.naming import Names
from app.labfiles.messages import Notice
from gt.rounds import RoundNotice


class BatchWarnings:
    """It starts with those of each round's last plate."""

    def __init__(self, qc: PlateQc) -> None:
        self._state, self._n_analytes = qc.state, len(qc.analytes)
        #: By round and warning, the analytes that have it. None stands for all.
        self._said: dict[tuple[int | None, Notice], list[str | None]] = {}
        for number, faults in qc.faults.items():
            if qc.state.rounds[number - 1].plates[-1].accepted and not faults.held:
                message = "This plate was held, and then accepted as read; the history says why."
                self._note(number, None, Notice("round_accepted", message))
            for name, warning in faults.warnings:
                self._note(None if warning.code == "evidence_conflict" else number, name, warning)
            if faults.held:
                message = "This plate is held, and counts for nothing."
                message += " Its earlier plate stands meanwhile." * (number in qc.counting)
                self._note(number, None, Notice("round_held", message))

    def _note(self, number: int | None, name: str | None, warning: Notice) -> None:
        self._said.setdefault((number, warning), []).append(name)

    def add(self, name: str | None, notices: Iterable[RoundNotice]) -> None:
        for notice in notices:
            number = None if notice.round is None else notice.round + 1
            wells = self._state.rounds[number - 1].design.names.addresses if number else ()
            [warning] = Names(self._state.cohort.sample_ids, wells).warnings([notice])
            self._note(number, name, warning)

    def add_conflict(self, name: str, conflict: BatchConflict) -> None:
        self._note(None, name, conflict.warning(self._state))

    def add_reopened(self, name: str, lines: Sequence[Line], reported: Collection[str]) -> None:
        """`reported` holds the ids of the samples that went out as negative."""
        samples = tuple(
            at
            for at, (id, line) in enumerate(zip(self._state.cohort.sample_ids, lines, strict=True))
            if id in reported and line.basis != "individual"
            if line.result in ("pending", "inconclusive", "presumptive_positive")
        )
        message = "These samples were reported negative, and that is now in doubt."
        self.add(name, [RoundNotice("reopened", message, samples)] if samples else [])

    def merged(self) -> list[Notice]:
        """Each says its round, and its analyte unless all share it. The blocking ones lead."""
        found = []
        for (number, warning), names in self._said.items():
            where = [f"Round {number}"] if number else []
            where += [name for name in names if name and len(names) < self._n_analytes]
            message = ": ".join(filter(None, (", ".join(where), warning.message)))
            found.append(Notice(warning.code, message))
        return sorted(found, key=lambda warning: warning.severity != "blocking")

    @staticmethod
    def withdrawal(stale: RoundState) -> Notice:
        return Notice(
            "round_withdrawn",
            f"Round {stale.number} is withdrawn, as it leaves out samples that are now open. Its"
            f" sheet and worklist (design {stale.design.id}) are void: lay the round out again.",
        )
