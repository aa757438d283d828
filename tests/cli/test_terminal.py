"""What happens while a solve runs: the live table, and Ctrl-C."""

import os
import pty
import re
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

import pytest

from tests.cli.commands import environment
from tests.client.guarded import KEY, MODELS
from tests.support.processes import BOXNEWTON


@contextmanager
def on_a_terminal(*arguments):
    """The process, and an iterator over the lines that it shows, without their colours."""
    screen, terminal = pty.openpty()
    command = [*BOXNEWTON, *arguments]
    process = subprocess.Popen(
        command, stdout=terminal, stderr=terminal, env=environment(BOXNEWTON_API_KEY=KEY)
    )
    os.close(terminal)

    def lines(file):
        with suppress(OSError):  # how Linux ends a terminal
            for line in file:
                yield re.sub(r"\x1b\[[\d;]*m", "", line).split()

    with process, open(screen, encoding="utf-8") as file:
        try:
            yield process, lines(file)
        finally:
            process.kill()


@pytest.mark.parametrize("remote", [False, True])
def test_ctrl_c_stops_a_live_solve_and_prints_the_best_point(remote, guarded_service):
    where = ["--url", guarded_service.url] if remote else ["--models", MODELS]
    with on_a_terminal("solve", "--model", "crawl", *where) as (process, lines):
        seen = next(float(line[2]) for line in lines if line[:1] == ["3"])
        process.send_signal(signal.SIGINT)
        rest = list(lines)
        assert process.wait() == 130
    (x,) = (float(line[1]) for line in rest if line[:1] == ["x[0]"])
    assert 0 < x**2 <= seen
    assert any("(cancelled," in line for line in rest)
    if remote:
        jobs = guarded_service.client.get("/v1/jobs", headers={"Authorization": f"Bearer {KEY}"})
        assert jobs.json()["items"][0]["state"] == "cancelled"


def test_a_second_ctrl_c_ends_a_solve_that_does_not_listen():
    with on_a_terminal("solve", "--model", "stuck", "--models", MODELS) as (process, lines):
        next(line for line in lines if line == ["stuck"])
        while process.poll() is None:
            process.send_signal(signal.SIGINT)
            time.sleep(0.1)
    assert process.returncode == -signal.SIGINT


def test_a_long_table_is_thinned_but_ends_at_the_last_iteration(run):
    problem = '{"objective": "x[0]^2", "x0": [2000], "options": {"stepmx": 1}}'
    done = run("solve", problem, "--progress")
    shown = [int(line.split()[0]) for line in done.stderr.strip().splitlines()[1:]]
    assert shown[:40] == list(range(40))
    assert len(shown) < 1000
    assert f"{shown[-1]} iterations" in done.stdout
