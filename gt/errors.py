"""What `gt` raises on bad input. Anything else that it raises is a bug."""

from collections.abc import Iterable


class InputError(ValueError):
    """An argument that cannot be used.

    `field` names the argument at fault. `samples` and `pools` hold the indices concerned; the
    message holds none, so that a caller can name them in its own terms.
    """

    def __init__(
        self,
        message: str,
        field: str | None = None,
        samples: Iterable[int] = (),
        pools: Iterable[int] = (),
    ) -> None:
        super().__init__(message)
        self.message = message
        self.field = field
        self.samples = tuple(int(sample) for sample in samples)
        self.pools = tuple(int(pool) for pool in pools)


class ImpossibleReadout(InputError):
    """Every set of positives that explains the readout has prior probability zero."""
