"""Applied Biosystems: QuantStudio, Design & Analysis, Diomni, ViiA 7, StepOne, 7500 and 7900."""

from app.labfiles.cells import Sheet
from app.labfiles.readings.positions import named_pool
from app.labfiles.readings.profile import Profile


def _reshape(sheet: Sheet) -> list[Sheet]:
    """Calls by sample have no wells, so they count only where the samples are named as pools."""
    placed = sheet.name != "Sample Call" or any(named_pool(row.at(0)) for row in sheet.rows)
    return [sheet] * placed


PROFILE = Profile(
    "Applied Biosystems QuantStudio",
    signature=r"instrument type.{1,9}(?:quantstudio|viia|stepone|sds7)|^applied biosystems step"
    r"|^[*# ]*(?:passive reference|quantification cycle method)\b|^sds \d\.\d"
    r"|^replicate group result$|\treporter\t(?:quencher|task)\b|\tamp score\t",
    kind="ct",
    has_settings=True,
    no_results=r"\[?(?:(?:raw|amplification|multicomponent)(?: data)?|melt (?:curve|region).*"
    r"|(?:replicate group|technical|biological|bio ?group|rq) .*results?|reagent information"
    r"|qc summary)\]?",
    results=r"\[.*\]",
    reshape=_reshape,
)
