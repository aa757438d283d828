"""A real `boxnewton serve` or `boxnewton worker`, for tests and benchmarks."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

from tests.support.waiting import eventually

ROOT = Path(__file__).parents[2]
BOXNEWTON = (sys.executable, "-m", "app.cli")
START_SECONDS = 120  # a backstop: even a refusal comes only after every import


class Service:
    """Each setting becomes its BOXNEWTON_* variable. A restart keeps the port and the database."""

    def __init__(self, folder, command="serve", program=BOXNEWTON, **settings):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.database_path = folder / "boxnewton.db"
        self.settings = {"port": 0, "database": f"sqlite:///{self.database_path}", **settings}
        self.process = self.client = self.url = None
        self._command = [*program, *command.split()]
        self._log = folder / "log.jsonl"
        self._from_checkout = program is BOXNEWTON

    def launch(self):
        environment = {k: v for k, v in os.environ.items() if not k.startswith("BOXNEWTON_")}
        environment["PYTHONPATH"] = str(ROOT) if self._from_checkout else ""
        for name, value in self.settings.items():
            text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
            environment[f"BOXNEWTON_{name.upper()}"] = text
        with self._log.open("ab") as log:
            self._earlier_lines = len(self.log_text().splitlines())
            self.process = subprocess.Popen(
                self._command, cwd=self.folder, env=environment, stdout=log, stderr=log
            )
        return self

    def wait_until_up(self):
        def announcement():
            assert self.process.poll() is None, f"the service ended:\n{self.log_text()}"
            lines = self.logged(since=self._earlier_lines)
            return next((line for line in lines if line["message"] in {"listening", "working"}), 0)

        if url := eventually(announcement, START_SECONDS, "the service to start").get("url"):
            port = httpx.URL(url).port
            self.url = f"http://127.0.0.1:{port}"
            self.settings["port"] = port
            self.client = self.client or httpx.Client(base_url=self.url, timeout=120)
        return self

    def start(self):
        return self.launch().wait_until_up()

    def refusal(self):
        """What a service that must not start says."""
        self.launch()
        assert self.process.wait(START_SECONDS) != 0
        assert "Traceback" not in self.log_text()
        return " ".join(self.log_text().split())

    def stop(self):
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGCONT)
            self.process.terminate()
        return self.process.wait(30)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def close(self):
        self.kill()
        if self.client is not None:
            self.client.close()

    def children(self, role=None):
        found = []
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.NoSuchProcess):
                if (words := child.cmdline()) and role in {None, words[-1]}:
                    found.append(child)
        return found

    def processes(self):
        return [psutil.Process(self.process.pid), *self.children()]

    def metric(self, name, **request):
        text = self.client.get("/metrics", **request).text
        return float(text.partition(f"\nboxnewton_{name} ")[2].split()[0])

    def log_text(self):
        return self._log.read_text(errors="replace")

    def logged(self, since=0):
        lines = self.log_text().splitlines()[since:]
        return [json.loads(line) for line in lines if line.startswith("{") and line.endswith("}")]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
