"""A service of one worker that needs a key, and has models that wait or fail."""

import pytest

from tests.support.jobs import AWKWARD_MODELS
from tests.support.processes import Service

KEY = "right-key"
MODELS = [AWKWARD_MODELS, "tests.cli.talking_models"]


@pytest.fixture(scope="session")
def guarded_service(tmp_path_factory):
    """Its own `client` sends the key."""
    service = Service(tmp_path_factory.mktemp("guarded"), api_keys=KEY, models=MODELS, workers=1)
    service.start().client.headers["Authorization"] = f"Bearer {KEY}"
    yield service
    service.close()
