"""Roche LightCycler 480 and 96: their tables, and the calls that a 96 keeps beside its RDML."""

from zipfile import ZipFile

from app.labfiles.archive import chunks, walk_xml
from app.labfiles.errors import FileError
from app.labfiles.readings.model import check_size
from app.labfiles.readings.profile import Profile, RdmlCalls


class _Graphs:
    """Each curve's id, by run, reaction and target, and what is said of those ids."""

    def __init__(self) -> None:
        self.ids: dict[tuple[str, str, str], str] = {}
        self.calls: dict[str, str] = {}
        self.excluded: set[str] = set()
        self._open = dict.fromkeys(("run", "react", "factGraph"), "")

    def start(self, path: list[str], attributes: dict[str, str]) -> None:
        if path[-1] in self._open:
            self._open[path[-1]] = attributes.get("id", "")[:200]
        if path[-1] == "factGraph":
            run, react, graph = self._open.values()
            self.ids[run, react, attributes.get("targetId", "")[:200]] = graph
            self.excluded.update([graph] if attributes.get("isExcluded") == "true" else [])
        check_size(max(len(self.ids), len(self.calls), len(self.excluded)))

    def end(self, path: list[str], text: str) -> None:
        # An analysis comes after the curves, so a call that the operator edited there stands.
        if path[-2:] == ["absQuantDataSource", "graphId"]:
            self._open["factGraph"] = text
        elif path[-2:] in (["factGraph", "call"], ["absQuantDataSource", "call"]):
            self.calls[self._open["factGraph"]] = text


def _calls(archive: ZipFile | None, instrument: str) -> RdmlCalls:
    graphs = _Graphs()
    for name in ("app_data.xml", "calculated_data.xml"):
        if archive and name in archive.namelist():
            walk_xml(chunks(archive, archive.getinfo(name)), graphs.start, graphs.end)
    if not graphs.calls and "LC96" in instrument.upper():
        raise FileError(
            "This LightCycler 96 RDML has a Cq for every well, negative or not, and lacks the"
            " instrument's calls. Export the result table as text."
        )
    ids = graphs.ids if graphs.calls else {}
    return {at: (graphs.calls.get(id, "Invalid"), id in graphs.excluded) for at, id in ids.items()}


PROFILE = Profile(
    "Roche LightCycler",
    signature=r"selected filter:|filter combination|^include\tcolor\tpos\t|\tcrossingpoint\t"
    r"|^color\tposition\t|\tgene name\t.*\bcq\t.*\bcall\b|\bpdc(?:posi|nega)tive"
    r"|^lc96|^calculated_data\.xml",
    kind="ct",
    title=r".*(?:selected filter:|filter combination:?) *(?P<name>(?P<alias>.+?)(?: \(.*\))?)",
    no_result_columns="concentration.*|standard",
    # "None" stands for a name that was not set.
    words={"pdc(positive|negative|uncertain)": r"\1", "none": ""},
    blank_is_no_ct=True,
    rdml_calls=_calls,
)
