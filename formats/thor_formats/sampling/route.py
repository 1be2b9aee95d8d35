"""A route's waypoints, and the answer to a route query."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from thor_formats.sampling.values import as_document


@dataclass(frozen=True)
class Waypoint:
    """Degrees, feet and scenario seconds."""

    lat: float
    lon: float
    alt: float
    time: float


@dataclass(frozen=True)
class LegWind:
    """Means over the part of a leg that has data, in m/s. Head wind opposes; cross wind is from the right."""

    headwind: float
    crosswind: float
    coverage: float


@dataclass(frozen=True)
class Leg:
    """A great circle. ``course`` is degrees true at its start. With no length, it and the winds are null."""

    start_time: float
    end_time: float
    distance_nm: float
    course: float | None
    winds: dict[str, LegWind | None]


@dataclass(frozen=True)
class Encounter:
    """An unbroken stay within regions of one product, value and text."""

    product: str
    value: int
    text: str
    entry: Waypoint
    exit: Waypoint


@dataclass(frozen=True)
class RouteWeather:
    """``hazards`` are in order of entry."""

    epoch: int
    legs: list[Leg]
    hazards: list[Encounter]

    def as_json(self) -> dict[str, Any]:
        """As the route query over HTTP answers."""
        return as_document(self)
