"""The ways to test a cohort, and the body that makes the one that was chosen."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from app.batches.first_round import first_round
from app.batches.schemas import BatchCreate, Forecast
from app.batches.store import StoredBatch
from app.core.errors import Invalid
from app.pages.forms import validated
from app.pages.scales import Scale

#: The choice of the option that the answers themselves come to.
AS_PLANNED = "planned"


def choice_of(option: Forecast) -> str:
    """Its shape, and the figures that tell two matrices of one shape apart."""
    figures = f"{option.transfers_per_sample:.4f} {option.sensitivity:.4f}"
    return f"{option.scheme} {option.max_rounds} {option.n_pools} {option.pool_size} {figures}"


def compared(body: dict[str, Any]) -> dict[str, Any]:
    first = first_round(validated(BatchCreate, body), compare=True)
    plan, n_samples = first.as_plan(), first.matrix.n_samples
    # In a tiny cohort, every scheme comes to testing singly.
    options = [each for each in plan.options if each.pool_size > 1 or each.scheme == "single"]
    most = max(option.tests_per_sample.high for option in options)
    return {
        "name": body["name"],
        "n_samples": n_samples,
        "plan": plan,
        "settings": first.document,
        "options": [
            (AS_PLANNED if option == plan.chosen else choice_of(option), option)
            for option in options
        ],
        "scale": Scale.covering(0, max(most, 1) * n_samples, whole=True),
    }


def as_last_time(body: dict[str, Any], last: StoredBatch | None) -> BatchCreate:
    """The same kind of scheme, sized for this cohort."""
    scheme = last.document.forecast.scheme if last else "poolwise"
    return _with(body, **({} if scheme == "poolwise" else _classic(scheme)))


def chosen(body: dict[str, Any], choice: str) -> BatchCreate:
    """A forecast does not say all of how its pools were made, so each way is checked."""
    if choice == AS_PLANNED:
        return _with(body)
    with suppress(ValueError):
        scheme, *numbers = choice.split()
        rounds, n_pools, pool_size = map(int, numbers[:3])
        body = body | {"max_rounds": rounds}
        for fixed in _ways(scheme, n_pools, pool_size, len(body["samples"])):
            with suppress(Invalid):
                asked = _with(body, **fixed)
                if choice_of(first_round(asked).document.forecast) == choice:
                    return asked
    raise Invalid("That option no longer comes out as it was shown. Compare the options again.")


def _classic(scheme: str) -> dict[str, Any]:
    single = {"method": "dorfman", "pool_size": 1, "alone_above": 0.0}
    return single if scheme == "single" else {"method": scheme}


def _ways(scheme: str, n_pools: int, pool_size: int, n_samples: int) -> Iterator[dict[str, Any]]:
    if scheme == "poolwise":
        most = min(n_pools * pool_size // n_samples, 8)
        for splits in range(most, 0, -1):
            layered = {"method": "layered", "n_pools": n_pools, "pools_per_sample": splits}
            yield layered
            yield from (layered | {"shared_pools": shared} for shared in range(1, splits + 1))
    else:
        yield _classic(scheme)
        yield _classic(scheme) | {"pool_size": pool_size}
        yield _classic(scheme) | {"n_pools": n_pools}


def _with(body: dict[str, Any], n_pools: int | None = None, **matrix: Any) -> BatchCreate:
    return validated(BatchCreate, body | {"n_pools": n_pools, "matrix": body["matrix"] | matrix})
