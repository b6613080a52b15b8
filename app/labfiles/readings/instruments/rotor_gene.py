"""Qiagen and Corbett Rotor-Gene: a table a channel, titled `… of Cycling A.Green (NAME)`."""

from app.labfiles.readings.profile import Profile

PROFILE = Profile(
    "Qiagen Rotor-Gene",
    signature=r"analysis of cycling|^excel analysed data export|\tct\tct comment\b",
    kind="ct",
    # A page that was given no name is no target.
    title=r".*analysis of (?P<name>(?:cycling \w\.)?(?P<alias>[^(]+?)"
    r"(?: \((?!page )(?P<target>.+)\))?)(?: \(page [^)]*\))?",
    no_result_columns=r"(?:given|calc) conc.*|% var|rep\. .*",
    words={r"neg \((?!multi).*": "Negative"},
    blank_is_no_ct=True,
)
