"""Sampling beside the event loop without starving it."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ParamSpec, TypeVar
from weakref import WeakKeyDictionary

from aiohttp import web

from thor_formats import Scenario
from thor_formats.sampling import QueryError
from thor_formats.sampling.cache import Cache
from thor_formats.sampling.weather import Weather
from thor_server.errors import LimitError, RefusedError
from thor_server.http.routing import NODE
from thor_server.node import Node

# Each holds its body and its arrays in memory.
MAX_LARGE_QUERIES = 16

_T = TypeVar("_T")
_P = ParamSpec("_P")


class Turns:
    """Short pieces of work, one at a time, first come first served.

    A thread that always has work makes the loop wait 5 ms for the GIL after every system call. Here only
    the loop can start the next piece, so it is never behind more than one.
    """

    def __init__(self) -> None:
        self._cache = Cache()
        self._lock = asyncio.Lock()
        self._large = 0

    def weather(self, scenario: Scenario) -> Weather:
        return Weather(scenario.info.products, self._cache)

    async def run(self, work: Callable[_P, _T], *args: _P.args, **kwargs: _P.kwargs) -> _T:
        async with self._lock:
            with refusing():
                return await asyncio.to_thread(work, *args, **kwargs)

    @contextmanager
    def large_query(self) -> Iterator[None]:
        if self._large >= MAX_LARGE_QUERIES:
            raise LimitError(f"This server works on {MAX_LARGE_QUERIES} large queries at once. Try again.")
        self._large += 1
        try:
            yield
        finally:
            self._large -= 1


_TURNS: WeakKeyDictionary[Node, Turns] = WeakKeyDictionary()


def turns_of(request: web.Request) -> Turns:
    node = request.app[NODE]
    return _TURNS.get(node) or _TURNS.setdefault(node, Turns())


@contextmanager
def refusing() -> Iterator[None]:
    try:
        yield
    except QueryError as error:
        raise RefusedError(str(error)) from None
