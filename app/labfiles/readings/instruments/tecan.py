"""Tecan Magellan, i-control and SparkControl: a table of wells, or grids with `<>` in a corner."""

from app.labfiles.readings.profile import Profile

PROFILE = Profile(
    "Tecan Magellan or i-control",
    signature=r"^magellan sheet|^date of measurement: |^<>\t"
    r"|\bwell positions\t(?:.*\t)?(?:raw data|layout|plate)\b|^application: (?:tecan|spark)",
    kind="signal",
)
