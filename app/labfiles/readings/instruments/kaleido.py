"""Revvity Kaleido, on an EnSight: titled grids, and then the protocol and the plate map."""

from app.labfiles.readings.profile import Profile

PROFILE = Profile(
    "Revvity Kaleido",
    signature=r"^ensight results|\tkaleido \d|\tplaterepeat: |^barcode\trepeat\tloop no",
    kind="signal",
    no_results="measurement (?:basic )?information|platemap",
    results="results? for .*",
)
