"""Thermo Scientific SkanIt: a sheet of grids for each step, and sheets about the session."""

from app.labfiles.readings.profile import Profile

PROFILE = Profile(
    "Thermo Scientific SkanIt",
    signature=r"\.skax$|^layout definitions$",
    kind="signal",
    no_results="(?:general|session|instrument) information|protocol parameters|run log"
    "|layout definitions",
    results="measurement results",
)
