"""From the names and numbers in a matrix file to sample ids and pools in order."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from app.labfiles import ids
from app.labfiles.cells import as_shown
from app.labfiles.errors import FileError
from app.labfiles.limits import MAX_POOLS, MAX_SAMPLES
from app.labfiles.matrices.forms import Form, Links
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.safe_csv import from_text
from app.labfiles.wells import parse_well

_SAMPLE_NUMBER = re.compile(
    r"(?:(?:sample|individual|item)[\s_]?)?(0|[1-9][0-9]{0,8})(?:\.0+)?", re.IGNORECASE
)
_NO_NAME = re.compile(r"-[0-9]+|[0-9]+,[0-9]+|0\.[0-9]*[1-9]0*|`.*|\[[^\]]*|[^\[{]*[\]}],?")
_FRACTION = re.compile(r"[0-9]+\.[0-9]*[1-9][0-9]*")
_POOL_NUMBER = re.compile(r"(?:(?:pool|test|p)[\s_#-]*)?([0-9]{1,9})(?:\.0+)?", re.IGNORECASE)


@dataclass(frozen=True)
class PoolingMatrix:
    """`pools` lists sample ids, pool by pool. Samples that the file only counts are "1" to "N"."""

    form: Form
    samples: list[str]
    pools: list[list[str]]
    pool_labels: list[str] | None
    assumptions: list[str]
    warnings: list[Notice]


def name_links(links: Links, count_from: int | None) -> PoolingMatrix:
    links = _as_shown(links)
    labelled = links.lines[0][0] is not None
    lines, across = _names(links, labelled)
    by_pool = links.rows == "pools"
    pool_names, sample_names = (lines, across) if by_pool else (across, lines)
    if len(pool_names) > MAX_POOLS or len(sample_names) > MAX_SAMPLES:
        raise FileError(
            f"The matrix has {len(pool_names):,} pools and {len(sample_names):,} samples; the"
            f" limits are {MAX_POOLS:,} and {MAX_SAMPLES:,}."
        )
    # An axis that is merely counted here, or listed in full, is not subject to `count_from`.
    dense = links.form == "dense"
    pools_listed = dense or (by_pool and not labelled)
    samples_listed = dense or not (by_pool or labelled)
    notes = list(links.assumptions)
    sample_at, samples = _samples(sample_names, samples_listed, count_from, notes)
    pool_at, n_pools, pool_labels = _pools(pool_names, pools_listed, count_from, notes)

    members: list[set[int]] = [set() for _ in range(n_pools)]
    for line, (_, names) in zip(lines, links.lines, strict=True):
        for name in names:
            pool, sample = (line, name) if by_pool else (name, line)
            members[pool_at[pool]].add(sample_at[sample])
    notes += _review(members, samples, sum(len(names) for _, names in links.lines))
    pools = [[samples[index] for index in sorted(pool)] for pool in members]
    warnings = ids.review_names(sample_names) + ids.alike("pools", pool_labels or ())
    return PoolingMatrix(links.form, samples, pools, pool_labels, notes, warnings)


def _names(links: Links, labelled: bool) -> tuple[list[str], list[str]]:
    """The names of the lines, which are counted if they have none, and the names in them."""
    lines = [label or "" for label, _ in links.lines if labelled]
    across = links.across or list(dict.fromkeys(n for _, names in links.lines for n in names))
    _check_names(lines, links)
    _check_names(across, links)
    return lines or [str(number) for number in range(1, len(links.lines) + 1)], across


def _review(members: list[set[int]], samples: list[str], n_links: int) -> Iterator[str]:
    if not any(members):
        raise FileError("The matrix puts no sample in any pool.")
    if sum(map(len, members)) < n_links:
        yield "A sample listed twice for one pool is in it once."
    if empty := [number for number, pool in enumerate(members, 1) if not pool]:
        yield f"These pools hold no sample: {listing(empty)}."
    if left_out := sorted(set(range(len(samples))).difference(*members)):
        yield f"These samples are in no pool: {listing(samples[i] for i in left_out)}."


def _as_shown(links: Links) -> Links:
    lines = [(label and as_shown(label), [*map(as_shown, names)]) for label, names in links.lines]
    return replace(links, lines=lines, across=links.across and [*map(as_shown, links.across)])


def _check_names(names: list[str], links: Links) -> None:
    if repeated := [name for name, n in Counter(names).items() if n > 1 or not name]:
        raise FileError(f"Labels are blank or repeated: {listing(map(quote, repeated), 6)}.")
    if links.form != "dense" and (same := ids.twins(names, ids.appearance)):
        raise FileError(
            f"{listing(map(quote, same[0]), 6)} differ only in spaces or Unicode form. Spell them"
            " the same."
        )
    for name in names:
        if fault := ids.lost(name):
            raise FileError(f"The name {quote(name)} {fault}")
    if links.headed:
        return
    if odd := next(filter(_NO_NAME.fullmatch, names), None):
        raise FileError(
            f"{quote(odd)} is neither a name nor a whole number. Is the separator another?",
            "separator",
        )
    if any(map(str.isdigit, names)) and (odd := next(filter(_FRACTION.fullmatch, names), None)):
        raise FileError(
            f"{quote(odd)} is an amount, and neither a sample nor a pool. In a table of transfers,"
            " set sample_column and pool_column.",
            "sample_column",
        )


def _numbers(names: list[str], pattern: re.Pattern[str]) -> list[int] | None:
    matches = [pattern.fullmatch(name) for name in names]
    numbers = [int(match[1]) for match in matches if match]
    return numbers if len(numbers) == len(names) else None


def _counted(
    names: list[str], numbers: list[int], what: str, count_from: int | None, notes: list[str]
) -> dict[str, int]:
    first = min(*numbers, 1) if count_from is None else count_from
    if min(numbers) < first:
        raise FileError(f"The file has a {what} 0, but count_from is 1.", "count_from")
    most = MAX_POOLS if what == "pool" else MAX_SAMPLES
    if max(numbers) - first >= most:
        raise FileError(f"The file has a {what} {max(numbers):,}; the limit is {most:,}.")
    if first == 0:
        notes.append(f"The file counts {what}s from 0: its {what} 0 is {what} 1 here.")
    else:
        notes.append(f"The file counts {what}s from 1.")
    return {name: number - first for name, number in zip(names, numbers, strict=True)}


def _samples(
    names: list[str], listed: bool, count_from: int | None, notes: list[str]
) -> tuple[dict[str, int], list[str]]:
    if numbers := _numbers(names, _SAMPLE_NUMBER):
        if listed:
            counts = numbers in (list(range(len(names))), list(range(1, len(names) + 1)))
        else:
            counts = count_from is not None or (
                max(numbers) <= MAX_SAMPLES
                and (min(numbers) <= 1 or max(numbers) <= 1.1 * len(names) + 2)
            )
        if counts:
            at = _counted(names, numbers, "sample", None if listed else count_from, notes)
            return at, [str(number) for number in range(1, max(at.values()) + 2)]
    if not listed and names != sorted(names, key=_natural):
        names = sorted(names, key=_natural)
        notes.append("The samples are in the order of their ids.")
    notes.append("The samples' names are their ids.")
    return {name: index for index, name in enumerate(names)}, [from_text(str(n)) for n in names]


def _pools(
    names: list[str], listed: bool, count_from: int | None, notes: list[str]
) -> tuple[dict[str, int], int, list[str] | None]:
    if numbers := _numbers(names, _POOL_NUMBER):
        at = _counted(names, numbers, "pool", None if listed else count_from, notes)
        return at, max(at.values()) + 1, None
    if not listed and any(map(_POOL_NUMBER.fullmatch, names)):
        odd = listing((quote(name) for name in names if not _POOL_NUMBER.fullmatch(name)), 6)
        raise FileError(f"The pools are numbered, but these are not numbers: {odd}.")
    if not listed:
        names = sorted(names, key=_natural)
    notes.append("The pools are numbered in the order of pool_labels.")
    if all(parse_well(name) for name in names):
        notes.append("The pools' labels are wells: give them to the design as plate.pool_wells.")
    return {name: index for index, name in enumerate(names)}, len(names), list(map(str, names))


def _natural(name: str) -> tuple[int, list[str]]:
    """`S2` before `S10`, and `Z` before `AA`."""
    letters = len(name) if name.isalpha() and name.isupper() and len(name) <= 2 else 0
    return letters, [
        part.zfill(20) if part.isdigit() else part for part in re.split(r"([0-9]+)", name)
    ]
