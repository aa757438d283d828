"""Running the installed command as a user would."""

import os
import subprocess
import sysconfig

from tests.support.processes import BOXNEWTON, ROOT, START_SECONDS


def environment(**variables):
    """This checkout and its interpreter come first, and the developer's own settings are out."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("BOXNEWTON_")}
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    return kept | {"PATH": path, "PYTHONPATH": str(ROOT)} | variables


def boxnewton(*arguments, stdin=None, cwd=None, **variables):
    return subprocess.run(
        [*BOXNEWTON, *map(str, arguments)],
        input=stdin or "",
        cwd=cwd,
        env=environment(**variables),
        capture_output=True,
        encoding="utf-8",
        timeout=START_SECONDS,
    )
