"""One client's socket, written to directly, with backpressure."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from aiohttp import web

from thor_server.delivery.frames import Frame, Wire

# aiohttp's own close waits without limit for a peer that has stopped reading.
CLOSE_SECONDS = 1.0


def is_direct(request: web.Request) -> bool:
    """uvloop queues the buffers it is given. TLS and asyncio's own transports read and copy them."""
    transport = request.transport
    if transport is None or transport.get_extra_info("sslcontext"):
        return False
    return type(transport).__module__.startswith("uvloop")


class Outlet:
    """Holds at most one record that the socket has not taken, and that by reference."""

    __slots__ = (
        "_abort_timer",
        "_buffered",
        "_draining",
        "_protocol",
        "_rest",
        "_transport",
        "_waiters",
        "_writer",
        "closed",
        "wire",
    )

    def __init__(self, request: web.Request, transport: asyncio.Transport, wire: Wire) -> None:
        self.wire = wire
        self.closed = False
        self._transport = transport
        self._protocol = request.protocol
        self._writer = request.writer
        # What a copying transport has yet to be given.
        self._rest: deque[tuple[bytes | memoryview, ...]] | None = None if wire.direct else deque()
        self._draining: asyncio.Task[None] | None = None
        self._waiters: list[Callable[[], object]] = []
        self._abort_timer: asyncio.TimerHandle | None = None
        # The backlog when last looked at; None if there was none, or if it has drained since.
        self._buffered: int | None = None

    @property
    def blocked(self) -> bool:
        return not self.closed and (self._protocol.writing_paused or bool(self._rest))

    @property
    def backlog(self) -> int:
        return 0 if self._transport.is_closing() else self._transport.get_write_buffer_size()

    def offer(self, frame: Frame) -> bool:
        """Send a frame, unless the socket is backed up."""
        if (self._protocol.writing_paused or self._rest) and not self.closed:
            return False
        self._buffered = None
        self.send(frame)
        return True

    def send(self, frame: Frame) -> None:
        """Send a frame after those before it, whatever the backlog."""
        if self.closed or self._transport.is_closing():
            self.closed = True
        elif self._rest is not None:
            self._rest.extend(frame.pieces[start : start + 2] for start in range(0, len(frame.pieces), 2))
            self._feed()
            if self._rest:
                self._drain()
        elif len(frame.pieces) == 1:
            self._transport.write(frame.pieces[0])
        else:
            self._transport.writelines(frame.pieces)

    def when_clear(self, callback: Callable[[], object]) -> None:
        """Call back once the backlog has gone, or the connection has."""
        self._waiters.append(callback)
        self._drain()

    async def wait_clear(self) -> None:
        if self.blocked:
            clear = asyncio.Event()
            self.when_clear(clear.set)
            await clear.wait()

    def progress(self) -> bool | None:
        """Whether the peer has taken any of a backlog since the last call; None if there is none."""
        before, self._buffered = self._buffered, self.backlog if self.blocked else None
        if self._buffered is None:
            return None
        return before is None or self._buffered < before

    def close(self, code: int, reason: str = "") -> None:
        """Say goodbye, and cut the connection if that takes too long."""
        if self._rest:
            self._rest.clear()
        self.send(self.wire.farewell(code, reason))
        self.closed = True
        if self._abort_timer is None:
            self._abort_timer = asyncio.get_running_loop().call_later(CLOSE_SECONDS, self.abort)

    def hang_up(self) -> None:
        """After :meth:`close`, wait no longer for the peer's answer."""
        self._transport.close()

    def abort(self) -> None:
        self.closed = True
        self._transport.abort()

    def _feed(self) -> None:
        while self._rest and not self._protocol.writing_paused and not self._transport.is_closing():
            self._transport.writelines(self._rest.popleft())

    def _drain(self) -> None:
        # Never cancelled: aiohttp shares one future among all who wait for a drain.
        if self._draining is None:
            self._draining = asyncio.create_task(self._wait_for_drain())

    async def _wait_for_drain(self) -> None:
        with suppress(OSError):
            while self.blocked and not self._transport.is_closing():
                await self._writer.drain()
                self._buffered = None
                self._feed()
        self.closed |= self.blocked
        self._draining = None
        waiters, self._waiters = self._waiters, []
        for callback in waiters:
            callback()
