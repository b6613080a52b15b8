"""Warnings that travel with a result."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A warning. The indices it concerns are in `samples` and `pools`, never in `message`."""

    code: str
    message: str
    samples: tuple[int, ...] = ()
    pools: tuple[int, ...] = ()
