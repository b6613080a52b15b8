"""Abbott m2000rt: a log with a table of cycle numbers a dye, and then a table of results."""

from app.labfiles.readings.profile import Profile

PROFILE = Profile(
    "Abbott m2000",
    signature=r"\tfcn\t|\bsample location\t.*\binterpretation\b",
    kind="ct",
    # A well can have an FCN and be "Not detected".
    no_result_columns="fcn|(?:target |ic )?mr",
    # CN is the cycle number that was reported, or -1: it vouches for the Ct, and is no second one.
    words={"cn": "Amp Status", "sample location": "Well"},
)
