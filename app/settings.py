"""Every setting of the service. Each is also the environment variable BOXNEWTON_<NAME>."""

import ipaddress
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.cpus import usable_cpus


class StartupError(Exception):
    """The service cannot start as configured. The message says why and what to change."""


def _split_commas(value: Any) -> Any:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return value


CommaSeparated = BeforeValidator(_split_commas)
Port = Annotated[int, Field(ge=0, le=65535)]
Count = Annotated[int, Field(ge=1)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="BOXNEWTON_", env_ignore_empty=True, hide_input_in_errors=True, frozen=True
    )

    host: str = "127.0.0.1"
    port: Port = 8000
    root_path: str = ""
    workers: int = Field(default_factory=usable_cpus, ge=0)
    worker_port: Port | None = None
    database: str = Field(default="sqlite:///boxnewton.db", repr=False)
    models: Annotated[list[str], NoDecode, CommaSeparated] = []
    log_level: str = Field(default="info", pattern="(?i)^(debug|info|warning|error)$")

    api_keys: Annotated[list[SecretStr], NoDecode, CommaSeparated] = []
    no_auth: bool = False
    cors_origins: Annotated[list[str], NoDecode, CommaSeparated] = []
    allowed_hosts: Annotated[list[str], NoDecode, CommaSeparated] = []

    max_body_bytes: Count = 64_000_000
    max_expression_bytes: Count = 2_000_000
    max_nesting: Count = 200
    max_expansion: Count = 50_000_000
    max_variables: Count = 250_000
    max_time_limit: Positive = 3600
    max_worker_memory_mb: int = Field(default=4000, ge=400)
    max_batch: Count = 10_000
    max_queue: Count = 20_000
    max_rate: Count | None = None
    max_streams: Count = 1000

    retention_days: Positive | None = 30
    stalled_seconds: Positive = 20

    @field_validator("retention_days", mode="before")
    @classmethod
    def _read_never(cls, value: Any) -> Any:
        return None if str(value).strip().lower() in {"never", "0"} else value

    @field_validator("root_path")
    @classmethod
    def _one_leading_slash(cls, path: str) -> str:
        return f"/{path.strip('/')}".rstrip("/")

    @field_validator("cors_origins")
    @classmethod
    def _as_browsers_write_them(cls, origins: list[str]) -> list[str]:
        if any(origin != "*" and "://" not in origin for origin in origins):
            raise ValueError("write each origin with its scheme, such as https://example.com")
        return [origin.rstrip("/").lower() for origin in origins]


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
