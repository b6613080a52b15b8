"""Cepheid SmartCycler: a results table by site, between the curves and the settings."""

from app.labfiles.readings.profile import Profile

PROFILE = Profile(
    "Cepheid SmartCycler",
    signature=r"\(smart ?cycler|^site id\t.*std/res",
    kind="ct",
    no_results="(?:cycle|melt|optics|temperature) data|analysis settings",
    results="results table",
)
