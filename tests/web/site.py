"""Somebody's own page, on an origin that is not the service's."""

from http.server import BaseHTTPRequestHandler

from tests.support.proxy import LoopbackServer


class Site(LoopbackServer):
    def __init__(self):
        super().__init__(_PageHandler)
        self.html = ""


class _PageHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html; charset=utf-8")
        self.end_headers()
        self.wfile.write(self.server.html.encode())

    def log_message(self, *arguments):
        pass
