"""A service that needs a key and has the slow models, for the tests of both kinds of client."""

import pytest

from tests.support.processes import Service

KEY = "right-key"
MODELS = "tests.client.slow_models"


@pytest.fixture(scope="session")
def guarded_service(tmp_path_factory):
    service = Service(tmp_path_factory.mktemp("guarded"), api_keys=KEY, models=MODELS, workers=1)
    yield service.start()
    service.close()
