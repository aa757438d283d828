"""Every setting of the service. Each is also the environment variable BOXNEWTON_<NAME>."""

import ipaddress
import math
import os
import re
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

CGROUP = Path("/sys/fs/cgroup")
_QUOTA_FILES = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))  # v2, then v1
_PORTS = ("port", "worker_port")
_SERVICE_LINKS = ("tcp://", "udp://", "sctp://")
_DEFAULT_PORT = re.compile(r"^(http://.*):80$|^(https://.*):443$")


class StartupError(Exception):
    """The service cannot start as configured. The message says why and what to change."""


def usable_cpus(cgroup: Path = CGROUP) -> int:
    """The processors we may run on, capped by a container's CPU quota, rounded up."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cpus = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    for names in _QUOTA_FILES:
        try:
            quota, period = map(int, " ".join((cgroup / n).read_text() for n in names).split())
        except (OSError, ValueError):  # no such controller, or the quota "max"
            continue
        if quota > 0:
            return min(cpus, math.ceil(quota / period))
    return cpus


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
    use_platform_port: bool = False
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
    max_connections: Count | None = None
    max_head_bytes: int = Field(default=64_000, ge=1000)
    max_silent_seconds: Positive = 30
    max_bytes_in_flight: Count | None = None
    max_helpers: Count = 4
    max_turn_seconds: Positive = 60
    max_models: Count = 1000
    max_model_bytes: Count = 500_000_000
    max_event_bytes: Count = 100_000_000
    max_external_jobs: Count = 2000
    max_told_bytes: Count = 100_000_000
    max_idle_seconds: Positive = 604_800

    retention_days: Positive | None = 30
    stalled_seconds: Positive = 20

    @property
    def has_several_keys(self) -> bool:
        return len(set(self.api_keys)) > 1

    @property
    def connections(self) -> int:
        return self.max_connections or self.max_streams + 9000

    @property
    def bytes_in_flight(self) -> int:
        return self.max_bytes_in_flight or 8 * max(self.max_body_bytes, 64_000_000)

    @model_validator(mode="before")
    @classmethod
    def _settle_ports(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Kubernetes sets NAME_PORT to an address for each Service, which may have our name."""
        links = {name for name in _PORTS if str(given.get(name)).startswith(_SERVICE_LINKS)}
        given = {name: value for name, value in given.items() if name not in links}
        if str(given.get("use_platform_port")).lower() in {"1", "true", "t", "yes", "y", "on"}:
            platform = os.environ.get("PORT", "")
            return dict.fromkeys(_PORTS, platform if platform.isdecimal() else 8000) | given
        return given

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
        return [_DEFAULT_PORT.sub(r"\1\2", origin.rstrip("/").lower()) for origin in origins]


@lru_cache(maxsize=16)  # each request asks
def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
