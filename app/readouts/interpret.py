"""From the four JSON forms of a readout to a call for each pool."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, get_args

from app.designs.store import StoredDesign
from app.errors import Invalid, json_pointer
from app.labfiles.wells import parse_address
from app.labfiles.words import fold, parse_call
from app.readouts.models import Form, ReadoutDocument
from app.readouts.schemas import CallValue, Measure, ReadoutCreate

DEFAULT_CT_CUTOFF = 40.0

_OBSERVED = {"positive": 1, "negative": 0, "invalid": None}
_FORMS: tuple[Form, ...] = get_args(Form)


def interpret(design: StoredDesign, body: ReadoutCreate) -> ReadoutDocument:
    form = _form(body)
    if form == "positive_pools":
        positive = _find_pools(design, form, dict(enumerate(body.positive_pools or ())))
        return ReadoutDocument(
            form=form, y=[int(pool in positive) for pool in range(design.matrix.n_pools)]
        )
    cutoff = (body.ct_cutoff or DEFAULT_CT_CUTOFF) if form == "ct" else None
    rules: dict[str, Callable[[Any], int | None]] = {
        "y": _read_call,
        "ct": lambda value: read_ct(value, cutoff or DEFAULT_CT_CUTOFF),
        "signal": lambda value: read_signal(value, body.threshold or 0),
    }
    given, rule = getattr(body, form), rules[form]
    y: list[int | None] = [None] * design.matrix.n_pools
    values: list[float | None] = [None] * design.matrix.n_pools
    for pool, key in _keys_by_pool(design, form, given, body.allow_missing).items():
        value = given[key]
        try:
            y[pool] = rule(value)
        except ValueError as error:
            shown = f"{value:g}" if isinstance(value, float) else repr(value)
            raise Invalid(
                f"{form} has {shown} for pool {design.names.pool(pool)}; {error}",
                json_pointer(form, key),
            ) from None
        values[pool] = value if isinstance(value, float) else None
    return ReadoutDocument(
        form=form,
        y=y,
        values=None if form == "y" else values,
        ct_cutoff=cutoff,
        threshold=body.threshold,
    )


def _form(body: ReadoutCreate) -> Form:
    given = [form for form in _FORMS if getattr(body, form) is not None]
    if len(given) != 1:
        found = f"this one has {' and '.join(given)}" if given else "this one has none"
        raise Invalid(f"a readout has exactly one of y, ct, signal and positive_pools; {found}")
    [form] = given
    for option, owner in (("ct_cutoff", "ct"), ("threshold", "signal")):
        if getattr(body, option) is not None and form != owner:
            raise Invalid(f"{option} goes with {owner}, not with {form}", f"/{option}")
    if form == "signal" and body.threshold is None:
        raise Invalid(
            "signal needs a threshold, at or above which a pool is positive", "/threshold"
        )
    return form


def _read_call(value: CallValue) -> int | None:
    if value is None:
        return None
    if isinstance(value, str):
        if (call := parse_call(value)) is not None:
            return _OBSERVED[call]
    elif value in (0, 1):
        return int(value)
    raise ValueError('give 1, 0, "positive", "negative", or null for no reading')


def read_ct(value: Measure, cutoff: float) -> int | None:
    if isinstance(value, str):
        if parse_call(value) == "invalid":
            return None
        if fold(value) == "undetermined":
            return 0
    elif value is None or value in (0, -1):
        return 0
    elif value > 0:
        return int(value < cutoff)
    raise ValueError(
        'give a Ct as a number, null for no amplification, or "invalid" for no reading'
    )


def read_signal(value: Measure, threshold: float) -> int | None:
    if isinstance(value, float | int):
        return int(value >= threshold)
    if value is None or parse_call(value) == "invalid":
        return None
    raise ValueError('give a number, or null or "invalid" for no reading')


def _keys_by_pool(
    design: StoredDesign, form: Form, given: Sequence[Any] | Mapping[str, Any], allow_missing: bool
) -> Mapping[int, str | int]:
    n_pools = design.matrix.n_pools
    if not isinstance(given, Mapping):
        if len(given) != n_pools:
            raise Invalid(
                f"{form} has {len(given)} values; this design has {n_pools} pools", f"/{form}"
            )
        return {pool: pool for pool in range(n_pools)}
    keys = _find_pools(design, form, {key: key for key in given})
    if len(keys) < n_pools and not allow_missing:
        missing = design.names.pools([pool for pool in range(n_pools) if pool not in keys])
        raise Invalid(
            f"{form} lacks {missing}; give every pool, or set allow_missing to take those left"
            " out as unread",
            f"/{form}",
        )
    return keys


def _find_pools(
    design: StoredDesign, form: Form, names: Mapping[Any, str | int]
) -> dict[int, str | int]:
    """The pool that each of `names` means, and that name's key."""
    found: dict[int, str | int] = {}
    for key, name in names.items():
        try:
            pool = find_pool(design, name)
        except ValueError as error:
            raise Invalid(f"{form} names {error}", json_pointer(form, str(key)[:80])) from None
        if pool in found:
            raise Invalid(
                f"{form} names pool {design.names.pool(pool)} twice, as"
                f" {names[found[pool]]!r} and as {name!r}",
                json_pointer(form, key),
            )
        found[pool] = key
    return found


def find_pool(design: StoredDesign, name: str | int) -> int:
    """The index of the pool with that number or in that well."""
    text, n_pools = str(name).strip()[:80], design.matrix.n_pools
    if text.isascii() and text.removeprefix("-").isdigit():
        if not 1 <= int(text) <= n_pools:
            raise ValueError(f"pool {text}; this design's pools are numbered 1 to {n_pools}")
        return int(text) - 1
    wells = design.document.plate.wells
    if (address := parse_address(text, wells)) is None:
        raise ValueError(f"{text!r}, which is no pool number and no well of a {wells}-well plate")
    pool = design.pool_index.get((address[0] or 1, str(address[1])))
    if pool is None:
        raise ValueError(f"well {text}, which holds no pool in this design")
    return pool
