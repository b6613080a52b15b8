"""Which of the channels found are the results, and that nothing like a result is left over."""

from collections.abc import Sequence

from app.labfiles.errors import FileError
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.numbers import is_number, small_number
from app.labfiles.readings.annotations import annotate, as_annotation
from app.labfiles.readings.merging import joined
from app.labfiles.readings.model import ExportOptions, Found, Kind, Position, RawChannel
from app.labfiles.readings.values import call_in, like_cts, mostly_calls, only_dashes, spells_no_ct


def select(
    found: Found, kind: Kind | None, options: ExportOptions, pools: Sequence[Position]
) -> list[RawChannel]:
    """The channels that can be read, with all that the rest of the file says of their wells.

    `kind` is what the file's instrument measures.
    """
    read = _cts(found.channels) or _other_results(found, options)
    kept = set(map(id, read))
    others = [raw for raw in found.channels if id(raw) not in kept and not _is_dashes(raw)]
    read = joined(read)
    _settle_kinds(read, kind)
    annotate(read, [*filter(None, map(as_annotation, others)), *found.annotations], pools)
    _cross_check(read, pools)
    _check_unplaced(found.unplaced, read, options.ignore_unplaced)
    return read


def _cross_check(read: list[RawChannel], pools: Sequence[Position]) -> None:
    """A table that names no target may be a rerun of any other, and a verdict is on the Cts."""
    named, cts = [raw for raw in read if raw.name], [raw for raw in read if raw.kind == "ct"]
    for raw in read:
        if not raw.name or (raw.is_verdict and cts):
            annotate(cts if raw.name else named, list(filter(None, [as_annotation(raw)])), pools)


def _cts(channels: list[RawChannel]) -> list[RawChannel]:
    """Where there are Cts, whatever else a qPCR export holds is calculated from them."""
    cts = [raw for raw in channels if raw.kind == "ct"]
    if not cts:
        return []
    if all(raw.is_blank for raw in cts):
        raise cts[0].unanalysed()
    names = {raw.name for raw in cts} - {None}
    for raw in channels:
        # Another run of a target, under a heading that is not known.
        if not raw.kind and raw.target == raw.name in names and like_cts(raw.texts):
            raw.kind = "ct"
    return [r for r in channels if r.kind == "ct" or (r.kind == "call" and r.is_internal_control)]


def _other_results(found: Found, options: ExportOptions) -> list[RawChannel]:
    if found.faults:
        raise found.faults[0]
    if spelt := [raw for raw in found.channels if raw.is_verdict or not _is_dashes(raw)]:
        return spelt
    if found.channels and not (found.unplaced or found.passed_over):
        return found.channels
    raise _no_results(found, options)


def _is_dashes(raw: RawChannel) -> bool:
    """Dashes are negatives, and also the plate map of a reader in which no well has a role."""
    return raw.layout == "grid" and only_dashes(raw.texts)


def _settle_kinds(channels: list[RawChannel], kind: Kind | None) -> None:
    """A plate reader's numbers are signals. Where one column says `Undetermined`, they are Cts."""
    qpcr = {raw.sheet for raw in channels if spells_no_ct(raw.texts)}
    for raw in channels:
        if not raw.kind and not raw.is_verdict and like_cts(raw.texts) and raw.sheet in qpcr:
            raw.kind = "ct"
        elif not raw.kind and kind == "signal" and any(map(is_number, raw.texts)):
            raw.kind = None if raw.is_verdict and mostly_calls(raw.texts) else kind


def _check_unplaced(unplaced: dict[str, list[str]], read: list[RawChannel], ignore: bool) -> None:
    """Refuse results that have no wells, unless they only repeat Cts that do."""

    def rounded(text: str) -> float | None:
        return round(number, 1) if (number := small_number(text)) and number > 0 else None

    known = {None, *(rounded(text) for raw in read if unplaced for text in raw.texts)}
    for where, results in () if ignore else unplaced.items():
        if any(rounded(t) not in known or call_in(t) in ("positive", "invalid") for t in results):
            raise FileError(
                f"The values at {where} look like results, but have no wells. Remove them or give"
                " them wells, or set ignore_unplaced=true if they are not this plate's.",
                "ignore_unplaced",
            )
    message = f"Left out, as they have no wells: the values at {listing(unplaced, 8)}."
    for raw in read if unplaced else ():
        raw.warnings = [*raw.warnings, Notice("values_not_read", message)]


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
            f"The values at {next(iter(found.unplaced))} have no wells, and are not a whole plate."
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
