"""Which of the series found are the results, and that nothing like a result is left over."""

from collections.abc import Sequence

from app.labfiles.errors import FileError
from app.labfiles.exports.asides import apply_asides, as_aside
from app.labfiles.exports.naming import joined
from app.labfiles.exports.notes import call_in
from app.labfiles.exports.numbers import small_number
from app.labfiles.exports.series import (
    ExportOptions,
    Found,
    Position,
    Series,
    Unplaced,
)
from app.labfiles.exports.values import like_cts, only_dashes
from app.labfiles.messages import Notice, listing, quote


def accounted(found: Found, options: ExportOptions, pools: Sequence[Position]) -> list[Series]:
    """The series that can be read, with all that the rest of the file says of their wells."""
    read = _results(found, options)
    kept = set(map(id, read))
    others = [series for series in found.series if id(series) not in kept]
    read = joined(read)
    asides = [aside for series in others if not _is_dashes(series) and (aside := as_aside(series))]
    apply_asides(read, asides + found.asides, pools)
    # A table that names no target, beside ones that do, may be a rerun of any of them.
    nameless = [aside for s in read if s.name is None and (aside := as_aside(s))]
    apply_asides([series for series in read if series.name], nameless, pools)
    if found.unplaced and not options.ignore_unplaced:
        _check_unplaced(found.unplaced, read)
    if found.unplaced:
        places = listing((unplaced.where for unplaced in found.unplaced), 8)
        message = f"Left out, as they have no wells: the values at {places}."
        for series in read:
            series.remarks = [*series.remarks, Notice("values_not_read", message)]
    return read


def _check_unplaced(unplaced: list[Unplaced], read: list[Series]) -> None:
    """Refuse results that have no wells, unless they only repeat Cts that do."""

    def rounded(text: str) -> float | None:
        return round(number, 1) if (number := small_number(text)) and number > 0 else None

    known = {None, *(rounded(entry.text) for series in read for entry in series.entries)}
    for where, results in unplaced:
        if any(rounded(t) not in known or call_in(t) in ("positive", "invalid") for t in results):
            raise FileError(
                f"The values at {where} look like results, but have no wells. Remove them or give"
                " them wells, or set ignore_unplaced=true if they are not this plate's.",
                "ignore_unplaced",
            )


def _is_dashes(series: Series) -> bool:
    return series.layout == "grid" and only_dashes([entry.text for entry in series.entries])


def _results(found: Found, options: ExportOptions) -> list[Series]:
    """Where there are Cts, whatever else a qPCR export holds is calculated from them."""
    cts = [series for series in found.series if series.kind == "ct"]
    if cts and all(series.is_blank for series in cts):
        raise cts[0].unanalysed()
    if cts:
        for series in found.series:
            # Another run of a target, under a heading that is not known.
            again = series.kind is None and any(
                series.target == ct.name == series.name for ct in cts
            )
            if again and series.name and like_cts([entry.text for entry in series.entries]):
                series.kind = "ct"
        return [
            series
            for series in found.series
            if series.kind == "ct" or (series.kind == "call" and series.is_internal_control)
        ]
    if found.faults:
        raise found.faults[0]
    # Dashes are also the plate map of a reader in which no well was given a role.
    if spelt := [series for series in found.series if not _is_dashes(series) or series.is_verdict]:
        return spelt
    if found.series and not (found.unplaced or found.passed_over):
        return found.series
    raise _no_results(found, options)


def _no_results(found: Found, options: ExportOptions) -> FileError:
    if settled := next((error for error in found.passed_over if error.option), None):
        return settled
    words = listing(map(quote, filter(None, found.unknown)), 6)
    for option in ("value_column", "well_column"):
        if name := getattr(options, option):
            return FileError(
                f"No table of results has a column {quote(name)}"
                + (f" beside words that are known; it has {words}." if words else "."),
                option,
            )
    if found.passed_over:
        return found.passed_over[0]
    if found.unplaced:
        return FileError(
            f"The values at {found.unplaced[0].where} have no wells, and are not a whole plate."
            " Give them row letters and column numbers."
        )
    if words:
        return FileError(
            f"No results were found, as these words are not known: {words}. Write positive,"
            " negative or invalid."
        )
    return FileError(
        "No results were found. The file needs a well or pool column beside a Ct, signal or"
        " result column; or a plate-shaped grid; or one value a line."
    )
