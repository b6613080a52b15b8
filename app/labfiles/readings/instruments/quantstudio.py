"""Applied Biosystems: QuantStudio, Design & Analysis, Diomni, ViiA 7, StepOne, 7500 and 7900."""

from app.labfiles.readings.profile import Profile

PROFILE = Profile(
    "Applied Biosystems QuantStudio",
    signature=r"instrument type.{1,9}(?:quantstudio|viia|stepone|sds7)|^applied biosystems step"
    r"|^[*# ]*(?:passive reference|quantification cycle method)\b|^sds \d\.\d"
    r"|^replicate group result$|\treporter\t(?:quencher|task)\b|\tamp score\t",
    kind="ct",
    has_settings=True,
    no_results=r"\[?(?:(?:raw|amplification|multicomponent)(?: data)?|melt (?:curve|region).*"
    r"|(?:replicate group|technical|biological|bio ?group|rq) .*results?|reagent information"
    r"|sample call|qc summary)\]?",
    results=r"\[.*\]",
)
