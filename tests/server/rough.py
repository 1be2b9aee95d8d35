"""Clients made of bare sockets, which misbehave as no library will, and measures of a server's process."""

import contextlib
import ctypes
import json
import re
import socket
import ssl
import struct
import sys
import time

import psutil
import pytest
import trustme

from tests.support import PATIENCE

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's view of sockets and processes")

TEXT, BINARY, CLOSE, PING, PONG = 0x1, 0x2, 0x8, 0x9, 0xA
STREAM = "/v1/sessions/default/stream"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
EVENTS = {"Accept": "text/event-stream"}
_SO_ATTACH_FILTER = 26


def frame(opcode, data=b""):
    """A client's frame, masked with zeros."""
    if len(data) < 126:
        return struct.pack("!BB4x", 0x80 | opcode, 0x80 | len(data)) + data
    if len(data) < 1 << 16:
        return struct.pack("!BBH4x", 0x80 | opcode, 0x80 | 126, len(data)) + data
    return struct.pack("!BBQ4x", 0x80 | opcode, 0x80 | 127, len(data)) + data


class Certificate:
    def __init__(self, folder):
        authority = trustme.CA()
        issued = authority.issue_cert("127.0.0.1")
        self.ca_file, self.cert, self.key = (folder / name for name in ("ca.pem", "cert.pem", "key.pem"))
        authority.cert_pem.write_to_path(self.ca_file)
        issued.cert_chain_pems[0].write_to_path(self.cert)
        issued.private_key_pem.write_to_path(self.key)
        self.flags = ("--tls-cert", self.cert, "--tls-key", self.key)
        self.context = ssl.create_default_context(cafile=self.ca_file)


class Peer(contextlib.AbstractContextManager):
    """Reads only when told to, through a small window. Reading past the end raises ``EOFError``."""

    def __init__(self, port, path=None, headers=None, *, tls=None, version="1.1"):
        self.socket = socket.socket()
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 16 << 10)
        self.socket.settimeout(PATIENCE)
        self.socket.connect(("127.0.0.1", port))
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_hostname="127.0.0.1")
        if path:
            lines = "".join(f"{name}: {value}\r\n" for name, value in (headers or {}).items())
            self.socket.sendall(f"GET {path} HTTP/{version}\r\nHost: 127.0.0.1\r\n{lines}\r\n".encode())
            self.head = self.through(b"\r\n\r\n").decode()
            assert self.head.split()[1] in ("101", "200", "206"), self.head

    def __exit__(self, *_):
        self.socket.close()

    def take(self, size):
        data = bytearray()
        while len(data) < size:
            try:
                more = self.socket.recv(size - len(data))
            except (ConnectionError, ssl.SSLEOFError):
                raise EOFError from None
            if not more:
                raise EOFError
            data += more
        return bytes(data)

    def through(self, ending):
        data = b""
        while not data.endswith(ending):
            data += self.take(1)
        return data

    def frame(self):
        first, size = self.take(2)
        size = int.from_bytes(self.take({126: 2, 127: 8}[size])) if size >= 126 else size
        return first & 0xF, self.take(size)

    def until(self, kind):
        """The next text message of a type."""
        while True:
            opcode, data = self.frame()
            if opcode == TEXT and (message := json.loads(data))["type"] == kind:
                return message

    def rest(self):
        """Every whole frame up to the end of the connection."""
        frames = []
        with contextlib.suppress(EOFError):
            while not frames or frames[-1][0] != CLOSE:
                frames.append(self.frame())
        return frames

    def vanish(self):
        """As a pulled cable: this socket discards all that reaches it, and acknowledges nothing."""
        keep_nothing = ctypes.create_string_buffer(struct.pack("HBBI", 0x06, 0, 0, 0))
        program = struct.pack("HP", 1, ctypes.addressof(keep_nothing))
        self.socket.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, program)


def wait_for(check):
    deadline = time.monotonic() + PATIENCE
    while not (result := check()):
        assert time.monotonic() < deadline, "it never came about"
        time.sleep(0.02)
    return result


def metric(daemon, name, tls=None):
    with Peer(daemon.port, "/metrics", tls=tls) as peer:
        text = peer.take(int(re.search(r"Content-Length: (\d+)", peer.head)[1])).decode()
    return float(re.search(rf"^{re.escape(name)} (\S+)$", text, re.MULTILINE)[1])


def dropped(daemon, reason, tls=None):
    return metric(daemon, f'thor_clients_dropped_total{{reason="{reason}"}}', tls)


def anonymous_bytes(daemon):
    memory = psutil.Process(daemon.process.pid).memory_info()
    return memory.rss - memory.shared


def descriptors(daemon):
    return psutil.Process(daemon.process.pid).num_fds()
