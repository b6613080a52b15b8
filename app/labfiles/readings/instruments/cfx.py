"""Bio-Rad CFX Manager and Maestro: the Cq results, the summary and the plate view."""

from app.labfiles.readings.profile import Profile

PROFILE = Profile(
    "Bio-Rad CFX",
    signature=r"^well\tfluor\t|^[a-p]\tcontent\t|^cfx (?:manager|maestro) version|^bioradcfx",
    kind="ct",
    has_settings=True,
    no_results="run information",
    # A quantity is "n. def." wherever the Cq is.
    no_result_columns=r".*\bsq\b.*|log starting quantity|set point",
    blank_is_no_ct=True,
)
