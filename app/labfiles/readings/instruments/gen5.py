"""Agilent BioTek Gen5: grids with a labelled line for each read, or a column a well."""

from app.labfiles.readings.profile import Profile

PROFILE = Profile(
    "Agilent BioTek Gen5",
    signature=r"^(?:experiment|protocol) file path:|^reader type:|^procedure details$",
    kind="signal",
)
