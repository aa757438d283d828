"""The package `solver` has a name that a user's own file may have too."""

import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path


@cache
def require_our_solver() -> None:
    """Call it before importing `solver`. It does not run the other file."""
    if "solver" in sys.modules:
        found = getattr(sys.modules["solver"], "__file__", None)
    else:
        found = getattr(find_spec("solver"), "origin", None)
    ours = Path(__file__).parent.with_name("solver") / "__init__.py"
    if found is not None and Path(found).resolve() != ours.resolve():
        raise ImportError(
            f"boxnewton needs its own package 'solver', but {found} has that name and is found "
            "first. Rename it, then start Python again."
        )
