"""The `boxnewton` command.

Commands import what they need when they run, so that `--help` loads no numerical or web library.
"""

from app.cli.commands import main

__all__ = ["main"]
