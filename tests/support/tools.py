"""Outside programs that some tests need."""

import os
import shutil

import pytest


def require_tool(name):
    """The program's path. Without it the test is skipped, except where CI forbids that."""
    path = shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if path is None:
        missing(f"{name} is not installed")
    return path


def missing(reason):
    if os.environ.get("BOXNEWTON_REQUIRE_TOOLS"):
        pytest.fail(reason)
    pytest.skip(reason)
