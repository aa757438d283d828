"""Small servers on loopback that stand between the browser and the service, or beside it."""

import contextlib
import http.client
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit


class LoopbackServer(ThreadingHTTPServer):
    """Serves from a thread for as long as its `with` block lasts."""

    def __init__(self, handler):
        super().__init__(("127.0.0.1", 0), handler)
        self.origin = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *exception):
        self.shutdown()
        super().__exit__(*exception)


class Site(LoopbackServer):
    """Somebody's own page, on an origin that is not the service's."""

    def __init__(self):
        self.html = ""
        super().__init__(_PageHandler)


class Proxy(LoopbackServer):
    """A reverse proxy that strips a prefix, and can break down."""

    def __init__(self, target, prefix=""):
        self.target = urlsplit(target).netloc
        self.prefix = prefix
        self.is_down = False
        self.streams = set()
        self.stream_paths = []
        super().__init__(_ProxyHandler)
        self.url = self.origin + prefix

    def break_down(self):
        """Cuts the open event streams, and answers 502 until `is_down` is cleared."""
        self.is_down = True
        for connection in list(self.streams):
            connection.shutdown(socket.SHUT_RDWR)


class _QuietHandler(BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


class _PageHandler(_QuietHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html; charset=utf-8")
        self.end_headers()
        self.wfile.write(self.server.html.encode())


class _ProxyHandler(_QuietHandler):
    def do_GET(self):
        if self.server.is_down:
            return self.send_error(502)
        if not self.path.startswith(f"{self.server.prefix}/"):
            return self.send_error(404)
        path = self.path.removeprefix(self.server.prefix)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        upstream = http.client.HTTPConnection(self.server.target)
        with contextlib.closing(upstream), contextlib.suppress(OSError, http.client.HTTPException):
            upstream.request(self.command, path, body or None, dict(self.headers))
            return self._relay(upstream.getresponse())

    do_POST = do_GET

    def _relay(self, response):
        if response.headers.get_content_type() == "text/event-stream":
            self.server.streams.add(self.connection)
            self.server.stream_paths.append(self.path)
        self.send_response_only(response.status)
        for name, value in response.getheaders():
            if name.lower() not in {"connection", "transfer-encoding"}:
                self.send_header(name, value)
        self.end_headers()
        try:
            while chunk := response.read1():
                self.wfile.write(chunk)
        finally:
            self.server.streams.discard(self.connection)
