import itertools
import os
from contextlib import ExitStack

import pytest

from tests.support.awkward_models import gate_path
from tests.support.jobs import AWKWARD_MODELS
from tests.support.postgres import Postgres
from tests.support.processes import Service

BACKENDS = ["sqlite", "postgres"]
_gate_numbers = itertools.count(1)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since tests also wait. Each starts services, hence the cap."""
    return min(os.cpu_count() + 1, 8)


@pytest.fixture(scope="session", autouse=True)
def gates(tmp_path_factory):
    os.environ["GATES"] = str(tmp_path_factory.mktemp("gates"))
    return os.environ["GATES"]


class Gate:
    """A problem whose solve hangs halfway, deaf to any request to stop, until the gate opens."""

    def __init__(self, folder):
        number = next(_gate_numbers)
        self.problem = {"model": "gated", "data": {"gate": number}, "options": {"time_limit": 200}}
        self.open = gate_path(folder, number).touch


@pytest.fixture
def gate(gates):
    one = Gate(gates)
    yield one
    one.open()


@pytest.fixture(scope="session")
def postgres():
    server = Postgres(fsync=False)
    yield server
    server.close()


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """A service with the default settings."""
    running = Service(tmp_path_factory.mktemp("service")).start()
    yield running
    running.close()


@pytest.fixture(scope="session", params=BACKENDS)
def api(request, tmp_path_factory):
    """A client of two workers: on one machine, or on PostgreSQL as a replica and a worker."""
    folder, shared = tmp_path_factory.mktemp("api"), {"models": AWKWARD_MODELS, "workers": 2}
    if request.param == "sqlite":
        parts = [Service(folder, **shared)]
    else:
        shared["database"] = request.getfixturevalue("postgres").new_database()
        replica = Service(folder / "replica", **shared | {"workers": 0})
        parts = [replica, Service(folder / "worker", "worker", **shared)]
    with ExitStack() as stack:
        for part in parts:
            stack.callback(part.launch().close)
        for part in parts:
            part.wait_until_up()
        yield parts[0].client


@pytest.fixture
def new_service(tmp_path):
    """Makes services of a test's own, not yet started."""
    made = []

    def make(command="serve", **settings):
        folder = tmp_path / f"{command}-{len(made)}"
        made.append(Service(folder, command, **{"workers": 1, **settings}))
        return made[-1]

    yield make
    for one in made:
        if one.process is not None:
            one.close()


@pytest.fixture
def start_service(new_service):
    return lambda **settings: new_service(**settings).start()


@pytest.fixture(params=BACKENDS)
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/store.db"
    return request.getfixturevalue("postgres").new_database()
