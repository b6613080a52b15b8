"""BMG Labtech MARS and SMART Control: titled grids, or a table with a row or a column a well."""

from app.labfiles.readings.profile import Profile

PROFILE = Profile(
    "BMG Labtech MARS",
    signature=r"^user: .*\tpath: |^path: .*\bbmg\b|^id1: .*\tid2: |^well row\twell col\t",
    kind="signal",
    no_results="protocol information",
    results=r"(?:\d+\. )?raw data.*",
)
