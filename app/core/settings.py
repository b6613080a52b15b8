"""Settings. Each is an environment variable, `POOLWISE_` and its name in capitals."""

import os
from pathlib import Path
from typing import Annotated, Literal, Self, cast

from pydantic import BeforeValidator, Field, PositiveFloat, PositiveInt, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.core.errors import StartupError

PREFIX = "POOLWISE_"

_loaded: dict[type, BaseSettings] = {}


class EnvSettings(BaseSettings):
    """The base of every feature's settings."""

    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True)

    @classmethod
    def get(cls) -> Self:
        """This process's settings, read once."""
        if cls not in _loaded:
            try:
                _loaded[cls] = cls()
            except ValidationError as error:
                faults = (
                    (f"{PREFIX}{str(fault['loc'][0]).upper()}: " if fault["loc"] else "")
                    + fault["msg"].removeprefix("Value error, ")
                    for fault in error.errors()
                )
                raise StartupError("; ".join(faults)) from None
        return cast(Self, _loaded[cls])


def override(**values: object) -> None:
    """Put command-line values in the environment, where child processes find them too."""
    for name, value in values.items():
        if value is not None:
            os.environ[PREFIX + name.upper()] = str(value)
    _loaded.clear()


def _cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, 4)


class Settings(EnvSettings):
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    data_dir: Path = Path("poolwise-data")
    database_url: str | None = None
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)
    ] = "info"

    decode_processes: PositiveInt = Field(default_factory=_cores)
    planning_processes: PositiveInt = 1
    worker_timeout_s: PositiveFloat = 10
    stop_grace_s: PositiveFloat = 8

    max_samples: PositiveInt = 100_000
    max_pools: PositiveInt = 10_000
    max_matrix_entries: PositiveInt = 10_000_000
    max_body_bytes: PositiveInt = 32 * 2**20
    max_json_depth: PositiveInt = 16
    max_list_size: PositiveInt = 10_000
    max_time_limit_s: PositiveFloat = 600
    max_queue_depth: PositiveInt = 10_000
