from types import SimpleNamespace

import pytest

import boxnewton
from boxnewton import Client
from tests.support.guarded import guarded_service

__all__ = ["guarded_service"]


@pytest.fixture
def client(service):
    with Client(service.url, api_key="") as client:
        yield client


@pytest.fixture(params=["local", "remote"])
def door(request):
    """Something with `solve` and `fit`: this process, and then a service."""
    if request.param == "remote":
        return request.getfixturevalue("client")
    return SimpleNamespace(solve=boxnewton.minimize, fit=boxnewton.fit)
