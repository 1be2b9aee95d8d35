"""Reporting stations: whose a report is, and where that is."""

from __future__ import annotations

import re
from functools import cache

_STATION = re.compile(
    r"\s*(?:(?:METAR|SPECI|COR|AMD)\s+)*([A-Z][A-Z0-9]{3})\s+(?:COR\s+)?\d{4,6}Z?\b", re.IGNORECASE
)


def station_of(report: str) -> str | None:
    """The identifier with which a METAR begins, if it is one."""
    match = _STATION.match(report)
    return match[1].upper() if match else None


def station_position(station: str) -> tuple[float, float] | None:
    """(latitude, longitude), from the airportsdata table."""
    return _positions().get(station.upper())


@cache
def _positions() -> dict[str, tuple[float, float]]:
    import airportsdata

    airports = airportsdata.load("ICAO")
    # Small American fields report as K and their FAA identifier, whatever the table calls them.
    by_faa = {f"K{each['lid']}": each for each in airports.values() if len(each["lid"]) == 3}
    return {name: (airport["lat"], airport["lon"]) for name, airport in (by_faa | airports).items()}
