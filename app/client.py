"""The client, under the name that programs written for release 0.1.0 import."""

from typing import Any

from poolwise_client import client as _client
from poolwise_client.client import *  # noqa: F403


def __getattr__(name: str) -> Any:
    """The names outside `__all__`, such as `Decode` and `models`."""
    return getattr(_client, name)
