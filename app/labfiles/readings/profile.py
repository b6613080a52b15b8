"""What the reader can be told of an instrument family. Each file of `instruments/` has one."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from zipfile import ZipFile

from app.labfiles.cells import Sheet
from app.labfiles.readings.model import Found, Kind

#: By run, reaction and target: the instrument's own call, and whether the operator excluded it.
RdmlCalls = Mapping[tuple[str, str, str], tuple[str, bool]]


@dataclass(frozen=True)
class Profile:
    """Patterns ignore case and match a whole cell. What none of them covers is read strictly."""

    name: str | None
    #: Is searched for in the sheets' names and first and last lines, with tabs between cells.
    signature: str
    #: What it measures. Beside a qPCR's Cts, no other number is a result.
    kind: Kind | None = None
    #: The names of the sheets, and the titles of the sections, that hold no result.
    no_results: str = ""
    #: Where a sheet has sections, the titles that end one which holds no result.
    results: str = ""
    #: The headings of the columns that hold no result, and say nothing of one.
    no_result_columns: str = ""
    #: Whether the lines of a name and a value above a sheet's first table are settings.
    has_settings: bool = False
    #: Its own words, each with the usual word for the same thing.
    words: Mapping[str, str] = field(default_factory=dict)
    #: A title or a sheet's name, with the groups `name` (as offered), `target` and `alias`.
    title: str = ""
    blank_is_no_ct: bool = False
    #: Whether its wells are the numbered tubes of a rotor.
    is_rotor: bool = False
    #: Gives a sheet the shape of ordinary tables or grids.
    reshape: Callable[[Sheet], Iterable[Sheet]] | None = None
    #: Reads a sheet that cannot be given such a shape, and says whether it did.
    read: Callable[[Sheet, Found], bool] | None = None
    #: Finds the calls that it keeps beside its RDML, given the archive and the instrument's name.
    rdml_calls: Callable[[ZipFile | None, str], RdmlCalls] | None = None


#: For a file of no known instrument.
GENERIC = Profile(None, "")


def match(pattern: str, text: str | None) -> re.Match[str] | None:
    """Match one of a profile's patterns. An empty one matches nothing."""
    return re.fullmatch(pattern, text[:300], re.IGNORECASE) if pattern and text else None
