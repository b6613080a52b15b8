"""Reads a JSON body, refusing what a lenient parser would quietly misread."""

import json
from collections import Counter
from typing import Any

import numpy as np

from app.core.errors import Invalid, check_limit
from app.core.settings import Settings

# An empty object takes three bytes to send and some seventy to hold.
MAX_CONTAINERS = 2_000_000


def parse_json(body: bytes) -> Any:
    try:
        text = body.decode(json.detect_encoding(body))
    except UnicodeDecodeError as error:
        raise Invalid(f"the body is not UTF-8 (byte {error.start + 1}); send it as UTF-8") from None
    _check_nesting(text)
    try:
        document = json.loads(
            text, object_pairs_hook=_object, parse_float=_number, parse_constant=_constant
        )
    except json.JSONDecodeError as error:
        raise Invalid(
            f"the body is not valid JSON: {error.msg} at line {error.lineno}, column {error.colno}"
        ) from None
    except ValueError:
        raise Invalid("the body holds a number with too many digits") from None
    if "\\u" in text:
        _check_escapes(document)
    return document


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise Invalid(f"the key {key[:200]!a} is given twice in one object; give it once")
    return result


def _number(text: str) -> float:
    """JSON has one kind of number, and data frames write a count as 48.0."""
    number = float(text)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _constant(name: str) -> None:
    raise Invalid(f"the body holds {name}, which is not a JSON number; send a number or null")


def _check_nesting(text: str) -> None:
    limit = Settings.get().max_json_depth
    if text.count("[") + text.count("{") <= limit:
        return
    codes = np.frombuffer(text.replace("\\\\", "").replace('\\"', "").encode(), np.uint8)
    outside_strings = ~np.logical_xor.accumulate(codes == ord('"'))
    opening = ((codes == ord("[")) | (codes == ord("{"))) & outside_strings
    closing = ((codes == ord("]")) | (codes == ord("}"))) & outside_strings
    if np.count_nonzero(opening) > MAX_CONTAINERS:
        raise Invalid(f"the body holds more than {MAX_CONTAINERS:,} lists and objects")
    steps = opening[opening | closing].astype(np.int8) * 2 - 1
    depth = int(np.cumsum(steps, dtype=np.int32).max(initial=0))
    check_limit(depth, limit, "the body's depth of nesting", "", "max_json_depth")


def _check_escapes(document: Any) -> None:
    """Neither NUL nor half a surrogate pair can be stored as text."""
    try:
        written = json.dumps(document, ensure_ascii=False).encode()
    except UnicodeEncodeError:
        raise Invalid("the body holds half of a surrogate pair, which is no character") from None
    if b"\\u0000" in written.replace(b"\\\\", b""):
        raise Invalid("the body holds a NUL character; remove it")
