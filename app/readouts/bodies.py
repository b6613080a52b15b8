"""From the four JSON forms of a readout to what each well measured."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

from app.core.errors import Invalid, json_pointer
from app.designs.plate import Place
from app.designs.store import StoredDesign
from app.labfiles.limits import MAX_CT
from app.labfiles.messages import Notice, counted
from app.labfiles.wells import parse_address
from app.labfiles.words import fold, parse_call
from app.readouts.controls import control_names, controls_of
from app.readouts.measurements import (
    DEFAULT_CT_CUTOFF,
    Form,
    MeasuredPlate,
    Measurement,
    Rules,
    Target,
)
from app.readouts.schemas import CallValue, Measure, Readings

Reader = Callable[[Any], Measurement]

_SAID = {
    "positive": Measurement("detected"),
    "negative": Measurement("not_detected"),
    "invalid": Measurement("invalid"),
}
_FORMS: tuple[Form, ...] = get_args(Form)


def read_body(
    design: StoredDesign, body: Readings, of_others: Collection[Place] = ()
) -> MeasuredPlate:
    """`of_others` are the positive controls of other analytes, which it may leave out."""
    form, places = _form(body), design.document.places
    usual = design.document.reading
    read: Reader
    if form == "ct":
        cutoff = body.ct_cutoff or usual.ct_cutoff or DEFAULT_CT_CUTOFF
        target, read = Target(None, "ct", cutoff), _read_ct
    elif form == "signal":
        threshold = usual.threshold if body.threshold is None else body.threshold
        if threshold is None:
            raise Invalid(
                "signal needs a threshold, at or above which a pool is positive", "/threshold"
            )
        target, read = Target(None, "signal", threshold), _read_signal
    else:
        target, read = Target(None, "call"), _read_call
    given, wells = _split_controls(design, form, body, read, of_others)
    if form == "positive_pools":
        positive = _find_pools(design, form, given)
        wells |= {place: [read(pool in positive)] for pool, place in enumerate(places)}
    else:
        for pool, key in _keys_by_pool(design, form, given, body.allow_missing).items():
            wells[places[pool]] = _measure(read, given[key], form, key, design, pool)
    split = [
        pool
        for pool, place in enumerate(places)
        if len(well := wells.get(place, ())) > 1 and len(set(map(target.sign_of, well))) > 1
    ]
    message = f"Replicates disagree, which leaves in doubt {design.names.pools(split)}."
    warnings = [Notice("repeats_disagree", message)] if split else []
    return MeasuredPlate(form, Rules((target,)), wells, warnings)


def _measure(
    read: Reader, value: Any, field: str, key: str | int, design: StoredDesign, pool: int | None
) -> list[Measurement]:
    if isinstance(value, list):
        return [
            replace(_measure(read, each, field, key, design, pool)[0], replicate=number)
            for number, each in enumerate(value, 1)
        ]
    try:
        return [read(value)]
    except ValueError as error:
        shown = f"{value:g}" if isinstance(value, float) else repr(value)
        what = f"the control {key}" if pool is None else f"pool {design.names.pool(pool)}"
        raise Invalid(
            f"{field} has {shown} for {what}; {error}", json_pointer(field, key)
        ) from None


def _split_controls(
    design: StoredDesign, form: Form, body: Readings, read: Reader, optional: Collection[Place]
) -> tuple[Any, dict[Place, list[Measurement]]]:
    """The body's pools without the controls among them, and what each control read."""
    given = getattr(body, form)
    if form == "positive_pools":
        given = dict(enumerate(given))
    wells = controls_of(design)
    if not wells and not body.controls:
        return given, {}

    def control_at(name: str | int) -> Place | None:
        address = parse_address(str(name)[:80])
        place = address and (address[0] or 1, str(address[1]))
        return place if place in wells else None

    def read_control(value: CallValue) -> Measurement:
        in_words = isinstance(value, bool) or (
            isinstance(value, str) and not value.strip().isdigit() and parse_call(value) is not None
        )
        return _read_call(value) if in_words else read(value)

    stated: list[tuple[str, str | int, Any]] = [
        ("controls", name, value) for name, value in (body.controls or {}).items()
    ]
    if form == "positive_pools":
        stated += [(form, name, True) for name in given.values() if control_at(name)]
        given = {at: name for at, name in given.items() if not control_at(name)}
    elif isinstance(given, Mapping):
        stated += [(form, name, value) for name, value in given.items() if control_at(name)]
        given = {name: value for name, value in given.items() if not control_at(name)}

    controls: dict[Place, list[Measurement]] = {}
    for field, name, value in stated:
        place, pointer = control_at(name), json_pointer(field, str(name)[:80])
        if place is None:
            raise Invalid(f"{str(name)[:80]!r} is not a control well of this design", pointer)
        if place in controls:
            raise Invalid(f"the control in {name} is given twice", pointer)
        controls[place] = _measure(read_control, value, field, name, design, None)
    if form == "positive_pools" and controls and body.controls is None:
        controls = {well: [_SAID["negative"]] for well in wells} | controls
    missing = [place for place in wells if place not in controls and place not in optional]
    if missing and not body.allow_missing:
        raise Invalid(
            f"the readout lacks {control_names(missing)}; give what each read in controls",
            "/controls",
        )
    return given, controls


def _form(body: Readings) -> Form:
    given = [form for form in _FORMS if getattr(body, form) is not None]
    if len(given) != 1:
        found = f"this one has {' and '.join(given)}" if given else "this one has none"
        raise Invalid(f"a readout has exactly one of y, ct, signal and positive_pools; {found}")
    [form] = given
    for option, owner in (("ct_cutoff", "ct"), ("threshold", "signal")):
        if getattr(body, option) is not None and form != owner:
            raise Invalid(f"{option} goes with {owner}, not with {form}", f"/{option}")
    return form


def _read_call(value: CallValue) -> Measurement:
    if value is None:
        return _SAID["invalid"]
    if isinstance(value, str):
        if (call := parse_call(value)) is not None:
            return _SAID[call]
    elif value in (0, 1):
        return _SAID["positive" if value else "negative"]
    raise ValueError('give 1, 0, "positive", "negative", or null for no reading')


def _read_ct(value: Measure) -> Measurement:
    if isinstance(value, str):
        if parse_call(value) == "invalid":
            return _SAID["invalid"]
        if fold(value) == "undetermined":
            return _SAID["negative"]
    elif value is None or value in (0, -1):
        return _SAID["negative"]
    elif value > MAX_CT:
        raise ValueError(
            "no run reaches that Ct: restore its decimal mark, or give null for no amplification"
        )
    elif value > 0:
        return Measurement("value", value)
    raise ValueError(
        'give a Ct as a number, null for no amplification, or "invalid" for no reading'
    )


def _read_signal(value: Measure) -> Measurement:
    if isinstance(value, float | int):
        return Measurement("value", value)
    if value is None or parse_call(value) == "invalid":
        return _SAID["invalid"]
    raise ValueError('give a number, or null or "invalid" for no reading')


def _keys_by_pool(
    design: StoredDesign, form: Form, given: Sequence[Any] | Mapping[str, Any], allow_missing: bool
) -> Mapping[int, str | int]:
    n_pools = design.matrix.n_pools
    if not isinstance(given, Mapping):
        if len(given) != n_pools:
            raise Invalid(
                f"{form} has {counted(len(given), 'value')}; this design has"
                f" {counted(n_pools, 'pool')}",
                f"/{form}",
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
            pool = design.find_pool(name)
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
