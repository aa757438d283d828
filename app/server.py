"""Run a service or a worker until a signal stops it."""

import asyncio
import ctypes
import gc
import logging
import os
import resource
import signal
import socket
import sys
import threading
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import cast

import uvicorn
import uvloop
from starlette.types import ASGIApp

from app.api.application import operations_application, service_application
from app.api.connections import Connections
from app.environment import environment_of
from app.logs import configure_logging, log
from app.operator_models import ModelError
from app.service import Service
from app.settings import Settings, StartupError, is_loopback
from app.store.database import Database
from app.store.urls import is_postgres, parse_url
from app.workers.pools import Pools

_DRAIN_SECONDS = 2
_STOP_SECONDS = 8
# A thread that holds the interpreter must hand it back to the event loop soon.
_THREAD_TURN_SECONDS = 0.001
# Else the kernel holds megabytes for each client that does not read, from memory that all share.
_UNSENT_BYTES = 256_000
_MALLOC_OPTIONS = {-3: 4_000_000, -1: 32_000_000}  # M_MMAP_THRESHOLD, M_TRIM_THRESHOLD
_TICK_SECONDS, _TICKS_A_SWEEP = 0.1, 5  # the tick is uvicorn's


def serve(settings: Settings) -> None:
    if not (is_loopback(settings.host) or settings.api_keys or settings.no_auth):
        raise StartupError(
            f"Listening on {settings.host} with no key would let anyone in. Set "
            "BOXNEWTON_API_KEYS, or pass --no-auth (BOXNEWTON_NO_AUTH=1) if that is what you want."
        )
    if not settings.workers and not is_postgres(parse_url(settings.database)):
        raise StartupError(
            "With --workers 0 nothing would solve the jobs: separate workers need PostgreSQL."
        )
    _run(settings, settings.port, takes_requests=True)


def work(settings: Settings) -> None:
    if not is_postgres(parse_url(settings.database)):
        raise StartupError(
            "A separate worker needs PostgreSQL: pass --database postgresql://... "
            "On SQLite, `boxnewton serve` runs its own workers."
        )
    if not settings.workers:
        raise StartupError("A worker needs at least one process: pass --workers 1 or more.")
    _run(settings, settings.worker_port, takes_requests=False)


def _run(settings: Settings, port: int | None, *, takes_requests: bool) -> None:
    configure_logging(settings.log_level)
    if os.environ.get("DATABASE_URL", "") not in {"", settings.database}:
        log(
            "DATABASE_URL is set and not used. To use it, copy it to BOXNEWTON_DATABASE.",
            logging.WARNING,
        )
    environment = environment_of(settings)
    try:
        log("starting", models=len(environment.models), workers=settings.workers)
    except ModelError as error:
        raise StartupError(str(error)) from None
    database = Database(parse_url(settings.database))
    listener = None if port is None else _bind(settings.host, port)
    pools = Pools(settings, environment, takes_requests=takes_requests)
    service = Service(settings, environment, database, pools)
    application = (service_application if takes_requests else operations_application)(service)
    _allow_many_sockets()
    _return_large_blocks()
    sys.setswitchinterval(_THREAD_TURN_SECONDS)
    gc.freeze()
    with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
        runner.run(_live(service, application, listener))


async def _live(service: Service, application: ASGIApp, listener: socket.socket | None) -> None:
    server = _HttpServer(
        application, Connections(service.settings, _most_connections(service.settings))
    )
    stopped = asyncio.Event()

    def stop() -> None:
        service.database.hub.close()
        server.should_exit = True
        stopped.set()
        deadline = threading.Timer(_STOP_SECONDS, _abandon)
        deadline.daemon = True
        deadline.start()

    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop)
    async with service.running():
        if listener is None:
            log("working")
            await stopped.wait()
        else:
            host, port = listener.getsockname()[:2]
            listener.listen(server.config.backlog)
            log("listening", url=f"http://{f'[{host}]' if ':' in host else host}:{port}")
            await server.serve([listener])
    log("stopped")


def _abandon() -> None:
    """A call to a database that hangs cannot be interrupted. No job depends on a clean exit."""
    log("stopped without waiting for the database", logging.WARNING)
    os._exit(0)


class _HttpServer(uvicorn.Server):
    def __init__(self, application: ASGIApp, connections: Connections) -> None:
        self._connections = connections
        config = uvicorn.Config(
            application,
            access_log=False,  # it would log tokens
            http=cast(type[asyncio.Protocol], connections.protocol),
            log_config=None,
            lifespan="off",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_DRAIN_SECONDS,
            timeout_keep_alive=75,  # longer than a proxy's, so that it is the proxy that closes
            ws="none",
        )
        super().__init__(config)

    async def on_tick(self, counter: int) -> bool:
        if counter % _TICKS_A_SWEEP == 0:
            self._connections.pass_time(_TICKS_A_SWEEP * _TICK_SECONDS)
        return await super().on_tick(counter)

    def capture_signals(self) -> AbstractContextManager[None]:  # type: ignore[override]
        """Signals are ours: uvicorn would raise them again before the jobs are put back."""
        return nullcontext()


def _bind(host: str, port: int) -> socket.socket:
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with suppress(OSError):  # a sandbox may lack it
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _UNSENT_BYTES)
    try:
        listener.bind((host, port))
    except OSError as error:
        listener.close()
        message = f"Cannot listen on {host}:{port}: {error.strerror}. Choose another host or port."
        raise StartupError(message) from None
    return listener


def _most_connections(settings: Settings) -> int:
    """Some descriptors must be left for the database and the child processes."""
    descriptors, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if descriptors == resource.RLIM_INFINITY:
        return settings.connections
    return min(settings.connections, descriptors * 7 // 8)


def _return_large_blocks() -> None:
    """Else glibc keeps freed replies in each thread's heap, and the process creeps up."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for option, size in _MALLOC_OPTIONS.items():
            mallopt(option, size)


def _allow_many_sockets() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 65_536)), hard))
