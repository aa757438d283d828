"""`python -m boxnewton` starts the installed command, and is no part of the library."""

import runpy
import sys
from pathlib import Path

if __name__ == "__main__":
    # -m puts the working folder first, where a user's app.py or solver.py would stand in for ours.
    if (folder := Path.cwd()) != Path(__file__).resolve().parent.parent:
        sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != folder]
    runpy.run_module("app.cli", run_name="__main__")
