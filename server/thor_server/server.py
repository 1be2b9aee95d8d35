"""The daemon: starting, running and stopping."""

from __future__ import annotations

import asyncio
import signal
import sys
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from typing import Self

from aiohttp import web
from pydantic import ValidationError

from thor_formats import ScenarioInfo, State, ThorError
from thor_formats.files import StrPath
from thor_server.commands import Create
from thor_server.delivery.outlet import CLOSE_SECONDS
from thor_server.http.access import Access
from thor_server.http.app import make_app
from thor_server.http.routing import explain
from thor_server.listening import BACKLOG, bind, tls_context
from thor_server.node import Node
from thor_server.settings import Settings
from thor_server.timebase import Timebase

_POLL_SECONDS = 0.01


class Server:
    """A daemon inside your own event loop, serving for the length of an ``async with``.

    ``source`` is a descriptor, or a folder of scenarios.
    """

    url: str

    def __init__(self, source: StrPath, settings: Settings | None = None) -> None:
        self._source = source
        self._settings = settings or Settings()
        self._timebase = Timebase()
        self._stack = AsyncExitStack()

    @property
    def scenarios(self) -> list[ScenarioInfo]:
        return [scenario.info for scenario in self._node.library]

    @property
    def sessions(self) -> list[State]:
        return [session.state() for session in self._node.sessions]

    @property
    def warnings(self) -> list[str]:
        """What was odd in the scenarios, or kept one from being served."""
        return list(self._node.library.warnings)

    async def __aenter__(self) -> Self:
        settings = self._settings
        access, tls = Access(settings), tls_context(settings)
        async with AsyncExitStack() as stack:
            self._node = node = Node(settings, self._timebase)
            stack.push_async_callback(node.close)
            node.library.load(self._source)
            listener = stack.enter_context(bind(settings))
            host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.host, settings.host)
            authority = f"[{host}]" if ":" in host else host
            self.url = f"{'https' if tls else 'http'}://{authority}:{listener.getsockname()[1]}"
            # No access log: a query may hold a token.
            runner = web.AppRunner(make_app(node, access), access_log=None, shutdown_timeout=CLOSE_SECONDS)
            await runner.setup()
            stack.push_async_callback(self._stop, runner)
            # Last, so that no clock runs while anything is still loading.
            await node.store.open(node.sessions)
            await self._open_default_session()
            await web.SockSite(runner, listener, ssl_context=tls, backlog=BACKLOG).start()
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    async def _open_default_session(self) -> None:
        node, settings = self._node, self._settings
        if not any(node.sessions):
            scenario = next(iter(node.library))
            try:
                request = Create(
                    id="default",
                    scenario=scenario.id,
                    rate=settings.rate,
                    paused=settings.paused,
                    loop=settings.loop,
                )
            except ValidationError as invalid:
                raise ThorError(explain(invalid)) from None
            await node.sessions.create(request, None)

    async def _stop(self, runner: web.AppRunner) -> None:
        for site in runner.sites:
            await site.stop()
        self._node.sessions.close()
        for _ in range(int(CLOSE_SECONDS / _POLL_SECONDS)):
            if not self._node.clients:
                break
            await asyncio.sleep(_POLL_SECONDS)
        for connection in runner.server.connections if runner.server else ():
            if connection.transport and connection.transport.get_write_buffer_size():
                connection.transport.abort()
        await runner.cleanup()


def serve(
    source: StrPath, settings: Settings | None = None, *, on_start: Callable[[Server], object] | None = None
) -> None:
    """Run a server until SIGTERM or Ctrl-C, on uvloop where there is one."""

    async def run() -> None:
        task = asyncio.current_task()
        assert task is not None
        for number in (signal.SIGINT, signal.SIGTERM):
            with suppress(NotImplementedError):  # on Windows, Ctrl-C is a KeyboardInterrupt
                asyncio.get_running_loop().add_signal_handler(
                    number, lambda: task.cancelling() or task.cancel()
                )
        async with Server(source, settings) as server:
            if on_start:
                on_start(server)
            await asyncio.Event().wait()

    with (
        suppress(asyncio.CancelledError, KeyboardInterrupt),
        asyncio.Runner(loop_factory=_new_loop) as runner,
    ):
        runner.run(run())


def _new_loop() -> asyncio.AbstractEventLoop:
    if sys.platform == "win32":
        return asyncio.new_event_loop()
    import resource

    import uvloop

    # The usual soft limit of 1,024 descriptors is far below the clients that a server can carry.
    with suppress(ValueError, OSError):
        hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    return uvloop.new_event_loop()
