"""HTTP by hand, for clients that stall, hang up or never read."""

import json
import socket
from http.client import HTTPResponse


def connect(service, sent=b""):
    """Its small buffer makes a reply that is not read wait in the service."""
    connection = socket.socket()
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65_536)
    connection.settimeout(60)
    try:
        connection.connect(("127.0.0.1", service.settings["port"]))
        connection.sendall(sent)
    except OSError:
        connection.close()
        raise
    return connection


def head(method, path, headers=None):
    lines = [f"{method} {path} HTTP/1.1", "Host: 127.0.0.1"]
    lines += [f"{name}: {value}" for name, value in (headers or {}).items()]
    return "\r\n".join([*lines, "", ""]).encode()


def post(path, fields, headers=None):
    body = json.dumps(fields).encode()
    return head("POST", path, {"Content-Length": len(body), **(headers or {})}) + body


def reply_on(connection):
    """The status and the JSON."""
    reply = HTTPResponse(connection)
    reply.begin()
    return reply.status, json.load(reply)


def read_to_end(connection):
    parts = []
    try:
        while part := connection.recv(1 << 20):
            parts.append(part)
    except ConnectionResetError:
        pass
    return b"".join(parts)
