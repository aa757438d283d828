import pytest

from tests.support.jobs import AWKWARD_MODELS


@pytest.fixture
def url(postgres):
    return postgres.new_database()


@pytest.fixture
def start(new_service, url):
    """Starts all its processes at once, so on a new database their migrations race."""

    def together(replicas=0, workers=0, **settings):
        settings = {"database": url, "models": AWKWARD_MODELS, "stalled_seconds": 4} | settings
        made = [new_service(workers=0, **settings) for _ in range(replicas)]
        made += [new_service("worker", **settings) for _ in range(workers)]
        return [process.wait_until_up() for process in [one.launch() for one in made]]

    return together
