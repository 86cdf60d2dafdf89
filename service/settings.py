"""Settings, read from OPTIHARVEST_* environment variables."""

from importlib.util import find_spec
from typing import Annotated, Any, Self

from pydantic import Field, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from solvers.numerics.code_cache import DEFAULT_LIMIT_MB
from solvers.numerics.cores import all_cores

PREFIX = "OPTIHARVEST_"
MEGABYTE = 2**20


class CannotStart(Exception):
    """The settings lead nowhere; the message says what to change."""


class Settings(BaseSettings):
    # URLs and keys hold secrets, so errors must not repeat them.
    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, hide_input_in_errors=True, frozen=True, allow_inf_nan=False
    )

    database_url: str = Field("sqlite:///optiharvest.db", repr=False)
    broker_url: str | None = Field(None, repr=False)
    workers: int = Field(default_factory=all_cores, ge=1)
    api_keys: Annotated[list[SecretStr], NoDecode] = []
    allow_unauthenticated: bool = False
    cors_origins: Annotated[list[str], NoDecode] = []
    allowed_hosts: Annotated[list[str], NoDecode] = []
    queue_size: int = Field(200, ge=1)
    time_limit_seconds: float = Field(600, gt=0)
    memory_limit_mb: int = Field(2048, ge=256)
    body_limit_mb: float = Field(16, gt=0)
    store_limit_mb: float = Field(10_240, gt=0)
    cache_limit_mb: float = Field(DEFAULT_LIMIT_MB, ge=0)
    """Only checked here. `code_cache` reads it and CACHE_DIR itself, as it also serves without a server."""
    prepare_catalogue: bool = True
    retention_days: float = Field(7, gt=0)
    drain_seconds: float = Field(25, ge=0)
    lease_seconds: float = Field(10, ge=2)
    log_level: str = Field("INFO", pattern="(?i)^(debug|info|warning|error)$")

    @field_validator("api_keys", "cors_origins", "allowed_hosts", mode="before")
    @classmethod
    def _split(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        if items := [item.strip() for item in given.split(",") if item.strip()]:
            return items
        raise ValueError("The list is empty. Give values separated by commas, or unset it.")

    @field_validator("cors_origins")
    @classmethod
    def _as_browsers_send_them(cls, origins: list[str]) -> list[str]:
        return [origin.rstrip("/").lower() for origin in origins]

    @model_validator(mode="after")
    def _check_cluster(self) -> Self:
        if self.broker_url and not self.broker_url.startswith(("redis://", "rediss://", "redis+socket://")):
            raise ValueError(f"{PREFIX}BROKER_URL must be a Redis URL, such as redis://host:6379/0.")
        if self.broker_url and not (find_spec("celery") and find_spec("redis")):
            raise ValueError("Several machines need the 'cluster' extra: pip install '.[cluster]'.")
        if self.broker_url and not self.database_url.startswith("postgres"):
            raise ValueError(
                f"With {PREFIX}BROKER_URL, all machines share one database. "
                f"Set {PREFIX}DATABASE_URL to a PostgreSQL URL."
            )
        return self


def read_settings(**overrides: Any) -> Settings:
    try:
        return Settings(**overrides)
    except ValidationError as error:
        faults = (
            "".join(f"{PREFIX}{name}: ".upper() for name in item["loc"][:1])
            + item["msg"].removeprefix("Value error, ")
            for item in error.errors()
        )
        raise CannotStart("\n".join(faults)) from None
