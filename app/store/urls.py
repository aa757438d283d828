"""Read the setting that names the database."""

import os
import re
from typing import Any
from urllib.parse import unquote

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from app.settings import StartupError

_URL_FORMS = "Write sqlite:///PATH or postgresql://USER:PASSWORD@HOST/NAME."
_POSTGRES_URL = re.compile(r"(postgres[\w+]*://(?:[^:/]*(?::[^@]*)?@)?)([^/?]*)(.*)")
_HOSTS_OF_LIBPQ_ALONE = re.compile(r":.*,|,\[|^%2[Ff]")


def parse_url(text: str) -> URL:
    try:
        url = _read_url(text)
        backend = url.get_backend_name()
        if backend in {"postgresql", "postgres"}:
            url = url.set(drivername="postgresql+psycopg")
            libpq_parameters(url)
            return url
    except (ArgumentError, ValueError):
        raise StartupError(f"The database setting is not a URL. {_URL_FORMS}") from None
    if backend != "sqlite" or url.database in {None, "", ":memory:"}:
        raise StartupError(f"The database must be an SQLite file or PostgreSQL. {_URL_FORMS}")
    path = os.path.realpath(os.path.expanduser(str(url.database)))
    return URL.create("sqlite", database=path)


def _read_url(text: str) -> URL:
    """SQLAlchemy reads a list of hosts and ports, or a socket's folder, only in the query."""
    parts = _POSTGRES_URL.fullmatch(text)
    if parts is None or not _HOSTS_OF_LIBPQ_ALONE.search(parts[2]):
        return make_url(text)
    url = make_url(parts[1] + parts[3])
    servers = [make_url(f"postgresql://{server}") for server in parts[2].split(",")]
    hosts = ",".join(unquote(server.host or "") for server in servers)
    ports = ",".join(str(server.port or "") for server in servers)
    return url.set(query={"host": hosts, "port": ports, **url.query})


def is_postgres(url: URL) -> bool:
    return url.get_backend_name() == "postgresql"


def libpq_parameters(url: URL) -> dict[str, Any]:
    hosts, port = url.query.get("host"), url.query.get("port")
    if isinstance(hosts, str) and isinstance(port, str) and "," not in port:  # one serves them all
        url = url.update_query_dict({"port": ",".join(port for _ in hosts.split(","))})
    _, parameters = url.get_dialect()().create_connect_args(url)
    return dict(parameters)
