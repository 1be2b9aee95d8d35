"""Many WebSocket clients in a second process, as cheap as they can be made.

They parse nothing and copy nothing: the kernel discards the bytes, and a record has arrived when its
size in bytes has.
"""

from __future__ import annotations

import multiprocessing
import resource
import select
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing.connection import Connection

QUIET_SECONDS = 0.5
GIVE_UP_SECONDS = 10.0
# What follows a record's last counted byte, up to this much, is framing and states, not the next record.
FRAMING_BYTES = 1500
_HANDSHAKE = (
    "GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n"
)


@dataclass(frozen=True)
class Arrivals:
    last: list[float]  # for each record, the UTC at which the last client had all of it
    cpu_seconds: float

    def lateness_ms(self, start: float, period: float) -> list[float]:
        """``start`` is the UTC one period before the first record."""
        late = [(at - start - step * period) * 1000 for step, at in enumerate(self.last, 1)]
        if min(late) < -1:
            raise RuntimeError(f"a record came {-min(late):.1f} ms early, or its bytes were miscounted")
        return late


@dataclass(frozen=True)
class Clients:
    _pipe: Connection

    def expect(self, records: int, size: int) -> None:
        self._pipe.send((records, size))

    def arrivals(self) -> Arrivals:
        return self._pipe.recv()

    def finished(self) -> bool:
        return self._pipe.poll()


@contextmanager
def clients(port: int, path: str, count: int, greeting: bytes = b"") -> Iterator[Clients]:
    """Connect, send the greeting if there is one, and read whatever the server says at first."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("spawn").Process(
        target=_run, args=(theirs, port, path, count, greeting)
    )
    process.start()
    theirs.close()
    try:
        ours.recv()
        yield Clients(ours)
    finally:
        process.kill()
        process.join()


def _run(pipe: Connection, port: int, path: str, count: int, greeting: bytes) -> None:
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    poller, scratch = select.epoll(), bytearray(8 << 20)
    sockets = {}
    for _ in range(count):
        connection = _connect(port, path, greeting)
        sockets[connection.fileno()] = connection
        poller.register(connection, select.EPOLLIN)
    while ready := poller.poll(QUIET_SECONDS):
        for descriptor, _ in ready:
            _discard(sockets[descriptor], scratch)
    pipe.send(None)
    while True:
        records, size = pipe.recv()
        began = time.process_time()
        last = [0.0] * records
        done, pending = dict.fromkeys(sockets, 0), dict.fromkeys(sockets, 0)
        outstanding = records * count
        while outstanding:
            if not (ready := poller.poll(GIVE_UP_SECONDS)):
                raise RuntimeError(f"{outstanding} deliveries never came")
            for descriptor, _ in ready:
                held = pending[descriptor] + _discard(sockets[descriptor], scratch)
                while held >= size and done[descriptor] < records:
                    last[done[descriptor]] = time.time()
                    done[descriptor] += 1
                    outstanding -= 1
                    held -= size
                    held = 0 if held <= FRAMING_BYTES else held
                pending[descriptor] = held
        pipe.send(Arrivals(last, time.process_time() - began))


def _discard(connection: socket.socket, scratch: bytearray) -> int:
    if not (received := connection.recv_into(scratch, 0, socket.MSG_TRUNC)):
        raise RuntimeError("the server closed a connection")
    return received


def _connect(port: int, path: str, greeting: bytes) -> socket.socket:
    connection = socket.create_connection(("127.0.0.1", port))
    connection.sendall(_HANDSHAKE.format(path=path).encode())
    if not (answer := connection.recv(4096)).startswith(b"HTTP/1.1 101"):
        raise RuntimeError(f"the handshake was refused: {answer!r}")
    if greeting:
        # A binary frame, masked with zeros.
        connection.sendall(bytes([0x82, 0x80 | len(greeting), 0, 0, 0, 0]) + greeting)
    return connection
