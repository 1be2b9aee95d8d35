"""Helpers for tests of the clients."""

import asyncio
import contextlib

from tests.support import PATIENCE


class Relay:
    """A TCP relay to a server, whose connections can be cut and which can turn new ones away."""

    def __init__(self, url):
        self._port = int(url.rpartition(":")[2])
        self._writers, self._tasks = [], set()
        self.open = True
        self.requests = b""
        # How many more bytes from the server to pass on before cutting.
        self.allowance = float("inf")

    async def __aenter__(self):
        self._listener = await asyncio.start_server(self._accept, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{self._listener.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._listener.close()
        self.cut(stay_down=True)
        await asyncio.gather(*self._tasks)

    def cut(self, *, stay_down=False):
        self.open = not stay_down
        while self._writers:
            self._writers.pop().transport.abort()

    async def _accept(self, reader, writer):
        self._tasks.add(asyncio.current_task())
        self._writers.append(writer)
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._port)
        self._writers.append(far_writer)
        if not self.open:
            self.cut(stay_down=True)
        await asyncio.gather(self._pass(reader, far_writer, False), self._pass(far_reader, writer, True))

    async def _pass(self, reader, writer, from_server):
        with contextlib.suppress(ConnectionError):
            while data := await reader.read(1 << 16):
                if from_server and len(data) >= self.allowance:
                    writer.write(data[: self.allowance])
                    self.allowance = float("inf")
                    break
                self.allowance -= len(data) * from_server
                self.requests += b"" if from_server else data
                writer.write(data)
                await writer.drain()
        writer.close()


async def take(records, count):
    async with asyncio.timeout(PATIENCE):
        return [await anext(records) for _ in range(count)]


def steps_of(client):
    return {name: record.step for name, record in client.in_force.items()}
