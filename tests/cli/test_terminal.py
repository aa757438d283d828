"""What happens while a solve runs: the live table, and Ctrl-C."""

import json
import os
import pty
import re
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

import pytest

from tests.support.commands import environment
from tests.support.guarded import KEY
from tests.support.jobs import submit, under_way
from tests.support.processes import BOXNEWTON
from tests.support.samples import ENDLESS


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
    where = ["--url", guarded_service.url] if remote else []
    with on_a_terminal("solve", json.dumps(ENDLESS), *where) as (process, lines):
        seen = next(float(line[2]) for line in lines if line[:1] == ["600"])
        process.send_signal(signal.SIGINT)
        rest = list(lines)
        assert process.wait() == 130
    (a,) = (float(line[1]) for line in rest if line[:1] == ["a"])
    assert 0 < (a - 1e9) ** 2 <= seen * (1 + 1e-10)  # the table shows eleven digits
    assert any("(cancelled," in line for line in rest)
    if remote:
        jobs = guarded_service.client.get("/v1/jobs")
        assert jobs.json()["items"][0]["state"] == "cancelled"


def test_ctrl_c_takes_a_waiting_job_out_of_the_queue(guarded_service, gate):
    under_way(guarded_service.client, submit(guarded_service.client, gate.problem))
    with on_a_terminal("solve", "a^2", "--url", guarded_service.url) as (process, lines):
        next(line for line in lines if line[:1] == ["job"])
        process.send_signal(signal.SIGINT)
        assert " ".join(list(lines)[-1]) == "error: The job was cancelled before it began."
        assert process.wait() == 130


def test_a_second_ctrl_c_ends_a_solve_that_does_not_listen():
    models = ["--models", "tests.cli.talking_models"]
    with on_a_terminal("solve", "--model", "stuck", *models) as (process, lines):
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


def test_a_narrow_terminal_gets_the_columns_that_fit(run, monkeypatch):
    monkeypatch.setenv("COLUMNS", "50")
    heading, *rows = run("solve", "(a - 3)^2", "--progress").stderr.strip("\n").splitlines()
    assert heading.split() == ["iter", "evals", "f", "gradient"]
    assert {len(row) for row in rows} == {len(heading)}
