import sys
from subprocess import CompletedProcess

import pytest

from app.cli import main
from tests.support.guarded import guarded_service

__all__ = ["guarded_service"]


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """The command inside this process, in an empty folder: quick enough for tables of cases."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["boxnewton", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return CompletedProcess(arguments, ending.value.code, *capsys.readouterr())

    return run
