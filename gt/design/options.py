"""How a matrix is asked for, and what comes back."""

from dataclasses import dataclass
from typing import Literal, get_args

from gt.errors import InputError
from gt.matrix import Matrix

Method = Literal[
    "auto", "bernoulli", "near_constant", "balanced", "overlapping", "dorfman", "array", "layered"
]
LAYERED_METHODS = ("dorfman", "array", "layered")
CLASSIC_SPLITS: dict[Method, int] = {"dorfman": 1, "array": 2}

MAX_POOLS = 10_000
MAX_ENTRIES = 10_000_000


@dataclass(frozen=True)
class MatrixOptions:
    """The construction of a matrix, and the lab's limits on it. What is None is chosen."""

    method: Method = "auto"
    seed: int = 0
    pools_per_sample: int | None = None
    """The splits of each pooled sample; a mean under `bernoulli`, draws under `near_constant`."""
    shared_pools: int | None = None
    """Under `overlapping`, how many pools a sample keeps of its neighbour's or its group's.
    Under `layered`, how many layers keep a group together."""
    max_pool_size: int | None = None
    max_pools_per_sample: int | None = None
    alone_above: float | None = None
    """Each sample whose prior risk is at least this has a pool to itself, and no other."""
    pool_size: int | None = None
    """Under `dorfman`, the samples in a full pool; under `array`, those in a full row."""

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise InputError(f"method must be one of {', '.join(get_args(Method))}", "method")
        floors = {
            "seed": 0,
            "shared_pools": 0,
            "pools_per_sample": 1,
            "pool_size": 1,
            "max_pool_size": 1,
            "max_pools_per_sample": 1,
        }
        for name, floor in floors.items():
            value = getattr(self, name)
            if value is not None and value < floor:
                raise InputError(f"{name} is {value}; it must be at least {floor}", name)
        if self.alone_above is not None:
            if not 0 <= self.alone_above <= 1:
                raise InputError("alone_above must be from 0 to 1", "alone_above")
            if self.method in ("bernoulli", "near_constant"):
                raise InputError(
                    f"alone_above does not apply to {self.method}; leave it out, or use auto,"
                    " balanced or overlapping",
                    "alone_above",
                )
        self._check_classic()
        self._check_splits()

    def _check_classic(self) -> None:
        size, largest, splits = self.pool_size, self.max_pool_size, CLASSIC_SPLITS.get(self.method)
        if size and not splits:
            raise InputError(
                f"pool_size does not apply to {self.method}; use max_pool_size, or the method"
                " dorfman or array",
                "pool_size",
            )
        if size and largest and size > largest:
            raise InputError(
                f"pool_size ({size}) is above max_pool_size ({largest}); lower the first or raise"
                " the second",
                "pool_size",
            )
        for name, fits in (
            ("pools_per_sample", self.pools_per_sample in (None, splits)),
            ("max_pools_per_sample", (self.max_pools_per_sample or 2) >= (splits or 0)),
        ):
            if splits and not fits:
                raise InputError(
                    f"{self.method} puts each sample into {splits} of the pools; leave {name} out",
                    name,
                )

    def _check_splits(self) -> None:
        splits, most, shared = self.pools_per_sample, self.max_pools_per_sample, self.shared_pools
        if splits and most and splits > most:
            raise InputError(
                f"pools_per_sample ({splits}) is above max_pools_per_sample ({most}); lower the"
                " first or raise the second",
                "pools_per_sample",
            )
        if shared and self.method not in ("auto", "overlapping", "layered"):
            raise InputError(
                f"shared_pools does not apply to {self.method}; leave it out, or use overlapping",
                "shared_pools",
            )
        for name, bound in (("pools_per_sample", splits), ("max_pools_per_sample", most)):
            if shared and bound and self.method == "layered":
                if shared > bound:
                    raise InputError(
                        f"shared_pools ({shared}) must be at most {name} ({bound})", "shared_pools"
                    )
            elif shared and bound and shared >= bound:
                raise InputError(
                    f"shared_pools ({shared}) must be below {name} ({bound}), or neighbours could"
                    " not be told apart",
                    "shared_pools",
                )


@dataclass(frozen=True)
class BuiltMatrix:
    matrix: Matrix
    options: MatrixOptions
    """As resolved. With `matrix.n_pools` and the same prior, they give this matrix again."""
