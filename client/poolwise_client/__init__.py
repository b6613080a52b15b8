"""The client of poolwise."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.2.0"
__all__ = [
    "Client",
    "JobFailed",
    "PoolwiseError",
    "Refused",
    "StillWaiting",
    "Unreachable",
    "models",
]

if TYPE_CHECKING:
    from poolwise_client import models
    from poolwise_client.client import (
        Client,
        JobFailed,
        PoolwiseError,
        Refused,
        StillWaiting,
        Unreachable,
    )
else:
    # On first use, so that `wording` and `--help` do not wait for httpx and pydantic.
    def __getattr__(name: str) -> object:
        if name == "models":
            return import_module("poolwise_client.models")
        if name in __all__:
            return getattr(import_module("poolwise_client.client"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
