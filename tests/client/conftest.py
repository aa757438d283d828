import pytest

from boxnewton import Client
from tests.support.guarded import guarded_service

__all__ = ["guarded_service"]


@pytest.fixture
def client(service):
    with Client(service.url, api_key="") as client:
        yield client
