"""The two Python servers that thor-wx is compared with. Each reads its start time from standard input.

python -m benchmarks.rivals queues|bare PORT CLIENTS RECORDS SIZE PERIOD
"""

from __future__ import annotations

import asyncio
import os
import socket
import sys
import time

import uvloop
from aiohttp import web


async def queues(port: int, _: int, records: int, payload: bytes, period: float) -> None:
    """aiohttp as it is usually written: a queue and a sending task for each client."""
    waiting: list[asyncio.Queue[bytes]] = []

    async def stream(request: web.Request) -> web.WebSocketResponse:
        client = web.WebSocketResponse(compress=False)
        await client.prepare(request)
        waiting.append(queue := asyncio.Queue())
        while True:
            await client.send_bytes(await queue.get())

    app = web.Application()
    app.router.add_get("/", stream)
    runner = web.AppRunner(app)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", port).start()
    start = float(await asyncio.to_thread(input))
    for step in range(1, records + 1):
        await asyncio.sleep(start + step * period - time.time())
        for queue in waiting:
            queue.put_nowait(payload)
    await asyncio.to_thread(input)


def bare(port: int, count: int, records: int, payload: bytes, period: float) -> None:
    """The floor: a timer, and the payload written to each socket. No protocol and no event loop."""
    sockets = []
    with socket.create_server(("127.0.0.1", port)) as listener:
        for _ in range(count):
            connection, _ = listener.accept()
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.recv(4096)
            connection.sendall(b"HTTP/1.1 101 Switching Protocols\r\n\r\n")
            sockets.append(connection)
    start = float(input())
    for step in range(1, records + 1):
        time.sleep(max(0, start + step * period - time.time()))
        for connection in sockets:
            connection.sendall(payload)
    input()


if __name__ == "__main__":
    kind, port, count, records, size, period = sys.argv[1:]
    arguments = int(port), int(count), int(records), os.urandom(int(size)), float(period)
    bare(*arguments) if kind == "bare" else uvloop.run(queues(*arguments))
