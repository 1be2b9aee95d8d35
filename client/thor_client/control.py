"""Commands and queries over HTTP."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import datetime
from typing import Any, Self, TypeVar

from pydantic import TypeAdapter, ValidationError

from thor_client.endpoint import DEFAULT_URL, Endpoint
from thor_client.errors import ConnectError
from thor_formats import ScenarioInfo, State
from thor_formats.files import StrPath
from thor_formats.sampling import RouteWeather, Waypoint
from thor_formats.sampling.query import POINT_RADIUS_NM, as_patterns, check_radius
from thor_formats.sampling.track import check_waypoints

_T = TypeVar("_T")
_STATE = TypeAdapter(State)
_STATES = TypeAdapter(list[State])
_SCENARIOS = TypeAdapter(list[ScenarioInfo])
_SCENARIO = TypeAdapter(ScenarioInfo)
_ROUTE = TypeAdapter(RouteWeather)
_ROWS = TypeAdapter(list[dict[str, Any]])


class AsyncControl:
    """An operator's handle on a session, with no stream. Use it in an ``async with``.

    ``url`` may be several nodes of a cluster, as a list or with commas. Commands answer with the new state.
    """

    def __init__(
        self,
        url: str | Sequence[str] = DEFAULT_URL,
        *,
        session: str = "default",
        token: str | None = None,
        ca_file: StrPath | None = None,
    ) -> None:
        self.session = session
        self._endpoint = Endpoint(url, token, ca_file)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        await self._endpoint.close()

    async def status(self) -> State:
        return await self._get(_STATE, ["sessions", self.session])

    async def pause(self) -> State:
        return await self._command("pause")

    async def resume(self) -> State:
        return await self._command("resume")

    async def seek(self, time: float | datetime) -> State:
        """Go to a time in scenario seconds, or to a UTC time."""
        body = {"utc": time.isoformat()} if isinstance(time, datetime) else {"time": float(time)}
        return await self._command("seek", body)

    async def set_rate(self, rate: float) -> State:
        return await self._command("rate", {"rate": float(rate)})

    async def set_loop(self, loop: bool) -> State:
        return await self._command("loop", {"loop": loop})

    async def step(self, seconds: float | None = None) -> State:
        """While paused, go forward; by default to the next due record."""
        return await self._command("step", {} if seconds is None else {"seconds": float(seconds)})

    async def scenarios(self) -> list[ScenarioInfo]:
        return await self._get(_SCENARIOS, ["scenarios"])

    async def sessions(self) -> list[State]:
        return await self._get(_STATES, ["sessions"])

    async def create_session(
        self,
        scenario: str | None = None,
        *,
        rate: float | None = None,
        paused: bool = False,
        loop: bool = False,
        lockstep: bool = False,
    ) -> State:
        """Make the session that this handle names."""
        body = {
            "id": self.session,
            "scenario": scenario,
            "rate": rate,
            "paused": paused,
            "loop": loop,
            "lockstep": lockstep,
        }
        return self._parse(_STATE, await self._endpoint.request("POST", ["v1", "sessions"], body))

    async def delete_session(self) -> None:
        await self._endpoint.request("DELETE", ["v1", "sessions", self.session])

    async def journal(self) -> list[dict[str, Any]]:
        """Every command that changed the session, oldest first."""
        return await self._all_rows("journal", "revision")

    async def clients(self) -> list[dict[str, Any]]:
        """The session's stream clients on the node that answers."""
        return await self._all_rows("clients", "id")

    async def route(
        self,
        waypoints: Iterable[Waypoint | Sequence[float]],
        *,
        products: Iterable[str] | None = None,
        smooth: bool = False,
        radius: float = POINT_RADIUS_NM,
    ) -> RouteWeather:
        """As ``Sampler.route``. The server works it out, since a flight spans steps that are yet to come."""
        points = [asdict(waypoint) for waypoint in check_waypoints(waypoints)]
        options = {"products": as_patterns(products), "smooth": bool(smooth), "radius": check_radius(radius)}
        body = {"waypoints": points, **options}
        path = ["v1", "sessions", self.session, "route"]
        return self._parse(_ROUTE, await self._endpoint.request("POST", path, body))

    async def _catalogue(self, scenario: str) -> ScenarioInfo:
        return await self._get(_SCENARIO, ["scenarios", scenario])

    async def _command(self, name: str, body: Mapping[str, Any] | None = None) -> State:
        path = ["v1", "sessions", self.session, name]
        return self._parse(
            _STATE, await self._endpoint.request("POST", path, body, repeatable=name != "step")
        )

    async def _all_rows(self, route: str, key: str) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = []
        while page := await self._get(
            _ROWS, ["sessions", self.session, route], {"after": rows[-1][key]} if rows else {}
        ):
            rows += page
        return rows

    async def _get(
        self, shape: TypeAdapter[_T], path: list[str], query: Mapping[str, str | float] | None = None
    ) -> _T:
        return self._parse(shape, await self._endpoint.request("GET", ["v1", *path], query=query))

    def _parse(self, shape: TypeAdapter[_T], body: bytes) -> _T:
        try:
            return shape.validate_json(body)
        except ValidationError:
            raise ConnectError(f"{self._endpoint.url} does not answer as a thor server does.") from None
