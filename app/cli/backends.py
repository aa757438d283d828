"""Choosing where a command does its work."""

from app.cli.errors import Failure
from app.cli.request import Backend


def choose_backend(url: str | None, modules: list[str] | None) -> Backend:
    """Each loads libraries that the other does not need."""
    if url is None:
        from app.cli.in_process import InProcessBackend

        return InProcessBackend(modules)
    if modules:
        raise Failure("With --url the models are the service's own. Remove --models.")
    from app.cli.remote import RemoteBackend

    return RemoteBackend(url)
