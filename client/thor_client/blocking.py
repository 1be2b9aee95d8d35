"""The same clients for programs with no event loop: each runs one on a thread of its own."""

from __future__ import annotations

import asyncio
import threading
from collections.abc import Callable, Coroutine, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from numpy.typing import ArrayLike

from thor_client.client import AsyncClient
from thor_client.control import AsyncControl
from thor_client.endpoint import DEFAULT_URL
from thor_client.errors import ConnectError
from thor_client.events import Event, Record
from thor_client.local import NotHereError
from thor_formats import ScenarioInfo, State
from thor_formats.files import StrPath
from thor_formats.messages import Delivery
from thor_formats.sampling import Sample
from thor_formats.sampling.query import POINT_RADIUS_NM, as_patterns

_T = TypeVar("_T")
_P = ParamSpec("_P")


def _blocking(
    method: Callable[Concatenate[Any, _P], Coroutine[Any, Any, _T]],
) -> Callable[Concatenate[Control, _P], _T]:
    @wraps(method)
    def call(self: Control, /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        return self._run(method(self._inner, *args, **kwargs))

    return call


class Control:
    """:class:`AsyncControl`, blocking. Use it in a ``with``."""

    _inner: AsyncControl
    _closed: bool
    _submitting: threading.RLock
    _thread: threading.Thread

    def __init__(
        self,
        url: str | Sequence[str] = DEFAULT_URL,
        *,
        session: str = "default",
        token: str | None = None,
        ca_file: StrPath | None = None,
    ) -> None:
        self._start(AsyncControl(url, session=session, token=token, ca_file=ca_file))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def session(self) -> str:
        return self._inner.session

    def close(self) -> None:
        """Safe from any thread, and more than once."""
        with self._submitting:
            if not self._closed:
                self._closed = True
                self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()

    status = _blocking(AsyncControl.status)
    pause = _blocking(AsyncControl.pause)
    resume = _blocking(AsyncControl.resume)
    seek = _blocking(AsyncControl.seek)
    set_rate = _blocking(AsyncControl.set_rate)
    set_loop = _blocking(AsyncControl.set_loop)
    step = _blocking(AsyncControl.step)
    scenarios = _blocking(AsyncControl.scenarios)
    sessions = _blocking(AsyncControl.sessions)
    create_session = _blocking(AsyncControl.create_session)
    delete_session = _blocking(AsyncControl.delete_session)
    journal = _blocking(AsyncControl.journal)
    clients = _blocking(AsyncControl.clients)
    route = _blocking(AsyncControl.route)

    def _start(self, inner: AsyncControl) -> None:
        self._inner = inner
        self._loop = asyncio.new_event_loop()
        self._stop = asyncio.Event()
        self._closed = False
        # Work given to a loop that has stopped would never end. Re-entrant, for signal handlers.
        self._submitting = threading.RLock()
        self._thread = threading.Thread(target=self._turn_loop, name="thor-client", daemon=True)
        self._thread.start()

    def _turn_loop(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._stop.wait())
            runner.run(self._inner.close())

    def _run(self, work: Coroutine[Any, Any, _T]) -> _T:
        with self._submitting:
            if self._closed:
                work.close()
                raise ConnectError("The client has been closed.")
            future = asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            return future.result()
        except CancelledError:
            raise ConnectError("The client has been closed.") from None
        finally:
            future.cancel()  # on Ctrl-C, so that the work does not go on unseen


class Client(Control):
    """:class:`AsyncClient`, blocking. It connects when it is made; close it, or use it in a ``with``."""

    _inner: AsyncClient

    def __init__(
        self,
        url: str | Sequence[str] = DEFAULT_URL,
        *,
        session: str = "default",
        products: Iterable[str] | None = None,
        delivery: Delivery = "latest",
        delay: float = 0.0,
        name: str | None = None,
        participant: str | None = None,
        token: str | None = None,
        ca_file: StrPath | None = None,
        reconnect_timeout: float | None = None,
    ) -> None:
        self._start(
            AsyncClient(
                url,
                session=session,
                products=products,
                delivery=delivery,
                delay=delay,
                name=name,
                participant=participant,
                token=token,
                ca_file=ca_file,
                reconnect_timeout=reconnect_timeout,
            )
        )
        try:
            self._run(self._inner.connect())
        except BaseException:
            self.close()
            raise

    def __iter__(self) -> Iterator[Record]:
        return self.records()

    @property
    def scenario(self) -> ScenarioInfo:
        return self._inner.scenario

    @property
    def state(self) -> State:
        return self._inner.state

    @property
    def time(self) -> float:
        return self._inner.time

    @property
    def in_force(self) -> Mapping[str, Record]:
        return self._inner.in_force

    @property
    def connected(self) -> bool:
        return self._inner.connected

    @property
    def delay(self) -> float:
        return self._inner.delay

    @property
    def participant(self) -> str | None:
        return self._inner.participant

    def events(self, *, until_end: bool = False) -> Iterator[Event]:
        try:
            while (event := self._run(self._inner._next_event(until_end))) is not None:
                yield event
        except ConnectError:
            if not self._closed:
                raise

    def records(self, *, until_end: bool = False) -> Iterator[Record]:
        return (event for event in self.events(until_end=until_end) if isinstance(event, Record))

    def sample(
        self,
        lat: ArrayLike,
        lon: ArrayLike,
        alt: ArrayLike = 0.0,
        *,
        time: float | None = None,
        products: Iterable[str] | None = None,
        smooth: bool = False,
        radius: float = POINT_RADIUS_NM,
    ) -> Sample:
        """As :meth:`AsyncClient.sample`, on the caller's own thread."""
        products = as_patterns(products)
        while True:
            try:
                return self._inner._sample_here((lat, lon, alt), time, products, smooth, radius)
            except NotHereError as missing:
                self._run(self._inner._bring(missing.product, missing.step))

    subscribe = _blocking(AsyncClient.subscribe)
    unsubscribe = _blocking(AsyncClient.unsubscribe)
    advance = _blocking(AsyncClient.advance)
    fetch = _blocking(AsyncClient.fetch)
