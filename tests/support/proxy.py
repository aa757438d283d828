"""A TCP proxy in front of a test's own service, which records the traffic and can spoil it."""

import re
import socket
import socketserver
import threading
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlsplit


@dataclass
class Cut:
    """Pass the request on, and drop the connection where its reply first holds `at`."""

    at: bytes


@dataclass
class Answer:
    """Answer in the service's place."""

    status: int
    headers: str = ""
    body: str = ""

    def encode(self):
        head = f"HTTP/1.1 {self.status} Proxy\r\nContent-Length: {len(self.body)}\r\n"
        return f"{head}Connection: close\r\n{self.headers}\r\n{self.body}".encode()


class LoopbackServer(socketserver.ThreadingTCPServer):
    """Serves from a thread for as long as its `with` block lasts."""

    daemon_threads = True
    request_queue_size = 64

    def __init__(self, handler):
        super().__init__(("127.0.0.1", 0), handler)
        self.origin = f"http://127.0.0.1:{self.server_address[1]}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()


class Proxy(LoopbackServer):
    """Strips `prefix`. Each connection suffers the next of `faults`, while there are any."""

    def __init__(self, target, *faults, prefix=""):
        super().__init__(_Relay)
        self.target = (urlsplit(target).hostname, urlsplit(target).port)
        self.prefix = prefix
        self.url = self.origin + prefix
        self.faults = list(faults)
        self.is_down = False
        self.connections = set()
        self.sent = bytearray()
        self.exchanges = []

    def break_down(self):
        """Cuts the open connections, and answers 502 until `is_down` is cleared."""
        self.is_down = True
        for connection in list(self.connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def header_values(self, name):
        return re.findall(rf"(?im)^{name}: (.*)\r$", self.sent.decode("latin-1"))


class _Relay(socketserver.BaseRequestHandler):
    request_line = ""

    def setup(self):
        self.server.connections.add(self.request)

    def finish(self):
        self.server.connections.discard(self.request)

    def handle(self):
        fault = self.server.faults.pop(0) if self.server.faults else None
        with suppress(OSError):
            if self.server.is_down:
                self._answer(Answer(502))
            elif isinstance(fault, Answer):
                self._answer(fault)
            else:
                self._relay(fault)

    def _answer(self, answer):
        self.server.sent += self.request.recv(65536)
        self.request.sendall(answer.encode())
        # Closing with input unread would reset the connection before the answer is read.
        while self.request.recv(65536):
            pass

    def _relay(self, cut):
        with socket.create_connection(self.server.target) as service:
            threading.Thread(target=self._pass_requests, args=(service,), daemon=True).start()
            while chunk := service.recv(65536):
                if status := re.match(rb"HTTP/1\.1 (\d{3})", chunk):
                    self.server.exchanges.append((self.request_line, int(status[1])))
                if cut and cut.at in chunk:
                    self.request.sendall(chunk[: chunk.index(cut.at)])
                    break
                self.request.sendall(chunk)
            self.request.shutdown(socket.SHUT_RDWR)
            service.shutdown(socket.SHUT_RDWR)

    def _pass_requests(self, service):
        with suppress(OSError):
            while chunk := self.request.recv(65536):
                self.server.sent += chunk
                if line := re.match(rb"([A-Z]+) (\S+)(?= HTTP/1\.1\r\n)", chunk):
                    self.request_line = f"{line[1].decode()} {self._inner(line[2].decode())}"
                    chunk = self.request_line.encode() + chunk[line.end() :]
                service.sendall(chunk)
            service.shutdown(socket.SHUT_RDWR)

    def _inner(self, path):
        prefix = self.server.prefix
        return path.removeprefix(prefix) if path.startswith(f"{prefix}/") else "/outside-the-prefix"
