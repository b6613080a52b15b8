"""Notices a file that is already another cohort's readout, as yesterday's would be."""

from collections.abc import Sequence

from app.core.web.uploads import Upload
from app.designs.store import StoredDesign, cached_design
from app.labfiles.messages import Notice, quote
from app.readouts.models import ReadoutDocument
from app.readouts.pipetting import as_pipetted
from app.readouts.plate_check import as_round, rejection
from app.readouts.store import first_readouts_of

#: So many different numbers do not come about twice.
TELLING_VALUES = 8


def seen_before(
    design: StoredDesign, readout: ReadoutDocument, files: Sequence[Upload]
) -> list[Notice]:
    for number, file in enumerate(files):
        plates = set((readout.source or {})["files"][number]["plates"])
        if not _telling(design, readout, plates):
            continue
        for row in first_readouts_of(file.sha256):
            other, earlier = cached_design(row.design_id), row.read()
            # Batches that adopted one design are still different cohorts.
            if other.id == design.id and len({readout.batch_id, earlier.batch_id} - {None}) < 2:
                break
            if _same_part(readout, earlier) and not (row.withdrawn or _rejected(other, earlier)):
                name = f"{quote(other.summary.name)}, " if other.summary.name else ""
                name += f"batch {earlier.batch_id}, " if earlier.batch_id else ""
                message = (
                    f"{f'File {number + 1}' if len(files) > 1 else 'This file'} is already a"
                    f" readout of another cohort: {name}design {other.id}, posted on"
                    f" {row.created_at:%Y-%m-%d at %H:%M} UTC."
                )
                return [Notice("file_seen_before", message)]
    return []


def _telling(design: StoredDesign, readout: ReadoutDocument, plates: set[int]) -> bool:
    """A sheet of negatives may rightly be the same every day."""
    places = zip(design.document.places, readout.y, strict=True)
    if any(sign == 1 and plate in plates for (plate, _), sign in places):
        return True
    wells = (readout.measurements or {}).values()
    return len({each.value for well in wells for each in well}) > TELLING_VALUES


def _same_part(readout: ReadoutDocument, earlier: ReadoutDocument) -> bool:
    """One file may serve two cohorts, in other wells, on another sheet or by another target."""
    now, then = readout.source or {}, earlier.source or {}
    sheets = {source["options"].get("sheet") for source in (now, then)} - {None}
    if len(sheets) > 1 or (now["targets"] and then["targets"] and _apart(now, then)):
        return False
    return not (readout.measurements and earlier.measurements) or bool(
        _pool_wells(readout) & _pool_wells(earlier)
    )


def _apart(now: dict[str, list[str]], then: dict[str, list[str]]) -> bool:
    return set(now["targets"]).isdisjoint(then["targets"])


def _pool_wells(readout: ReadoutDocument) -> set[str]:
    """Without their plates' numbers, which a file may not hold."""
    wells = {address.rpartition(":")[2] for address in readout.measurements or ()}
    return wells - {control.well for control in readout.controls}


def _rejected(design: StoredDesign, readout: ReadoutDocument) -> bool:
    """A plate that went to the wrong design first is no less this one's."""
    plate = as_round(design, readout, as_pipetted(design, readout.pipetting))
    return rejection(readout, plate, design.prior, design.document.assay.compile()) is not None
