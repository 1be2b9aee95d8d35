"""The asyncio client: a subscription, and sampling what it has brought."""

from __future__ import annotations

import asyncio
from collections.abc import Iterable

from numpy.typing import ArrayLike

from thor_client.errors import ConnectError
from thor_client.events import Record
from thor_client.local import NotHereError, View
from thor_client.subscription import Subscription
from thor_formats import ThorError
from thor_formats.sampling import Sample
from thor_formats.sampling.query import POINT_RADIUS_NM, as_patterns, check_range
from thor_formats.timeunits import to_ns, to_seconds

FETCH_TRIES = 5
# Time for the stream to notice that the server has gone.
FETCH_PAUSE_SECONDS = 0.1


class AsyncClient(Subscription):
    """Subscribes on entering an ``async with``; iterate over it for records.

    ``state`` and ``in_force`` stay current whether or not anything iterates, except that with
    ``delivery="all"`` the stream waits for a program that is far behind. A lost connection is made again,
    for up to ``reconnect_timeout`` seconds (by default, for ever).
    """

    async def fetch(self, product: str, step: int | None) -> Record:
        """Any record of the scenario, over HTTP. A grid's step is None, as in its ``Record``."""
        name, *others = self._select([product])
        if others:
            raise ThorError(f"{product!r} matches {', '.join([name, *others])}. Name one product.")
        info = next(info for info in self.scenario.products if info.name == name)
        if step is None and info.type != "grid":
            raise ThorError(f"{name} is not a grid. Give the step to fetch.")
        step = step or 0
        path = ["v1", "scenarios", self.scenario.id, "products", name, "records", str(step)]
        payload = await self._endpoint.request("GET", path)
        number = None if info.type == "grid" else step
        return Record(
            info, name, number, to_seconds(step * to_ns(info.delay or 0)), self.state.epoch, 0, payload
        )

    async def sample(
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
        """As ``Sampler.sample``, from the client's own copy; by default, of the subscribed products, now.

        It waits only to fetch a step that the stream has not brought, such as the next one for ``smooth``.
        """
        products = as_patterns(products)
        while True:
            try:
                return self._sample_here((lat, lon, alt), time, products, smooth, radius)
            except NotHereError as missing:
                await self._bring(missing.product, missing.step)

    def _sample_here(
        self,
        position: tuple[ArrayLike, ArrayLike, ArrayLike],
        time: float | None,
        products: tuple[str, ...] | None,
        smooth: bool,
        radius: float,
    ) -> Sample:
        """Safe from any thread."""
        if self._closed or self._failure:
            raise self._failure or ConnectError("The client has been closed.")
        state, copy = self.state, self._mirror.copy
        seen = self.time if time is None else check_range("time", time, 0, state.duration)
        seen = to_seconds(to_ns(seen) - to_ns(self.delay)) if self.delay else seen
        infos = copy.weather.choose(products)
        if products is None:
            infos = [info for info in infos if self._wants(info.name)]
        view = View(copy, self.in_force, self._mirror.cleared, live=time is None)
        return Sample(seen, state.epoch, view.sample(position, seen, infos, smooth, radius))

    async def _bring(self, product: str, step: int | None) -> None:
        """What can be had only from the server is waited for as long as the stream would be."""
        copy = self._mirror.copy
        for tries_left in reversed(range(FETCH_TRIES)):
            try:
                if step is None:
                    return copy.note_steps(await self._catalogue(self.scenario.id))
                return copy.keep(await self.fetch(product, step))
            except ConnectError:
                if not tries_left:
                    raise
                await asyncio.sleep(FETCH_PAUSE_SECONDS)
                await self._stream_reaches(lambda: self.connected and not self._closed)
        return None
