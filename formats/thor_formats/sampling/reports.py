"""A record of METARs, by station and by place."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from thor_formats.sampling.areas import is_placed
from thor_formats.sampling.query import Point, Points
from thor_formats.sampling.sphere import Places
from thor_formats.sampling.values import Columns, Report
from thor_formats.stations import station_of, station_position
from thor_formats.thor.regions import Region

_STAMP = re.compile(r"\b([0-3]\d)([01]\d|2[0-3])([0-5]\d)Z", re.IGNORECASE)
# What stands between reports: nothing, a date, a bulletin's heading, number or end, or the kind of report.
_BETWEEN = re.compile(r"|\d{4}[/-]\d\d[/-]\d\d.*|[A-Z]{4}\d\d [A-Z]{4} \d{6}.*|\d{3}|NNNN|METAR|SPECI")
_REPORT_BYTES = 500


class Reports:
    """Where a record has several reports of a station, the latest observation stands."""

    def __init__(self, value: str | Sequence[Region]) -> None:
        self._reports: dict[str | int, tuple[str, Region | None]] = {}
        if isinstance(value, str):
            found: list[tuple[str, Region | None]] = [(text, None) for text in split_reports(value)]
        else:
            found = [(" ".join(region.text.split()).rstrip("= "), region) for region in value]
        for number, (text, region) in enumerate(found):
            key = station_of(text) or number
            held = self._reports.get(key)
            if not text.endswith(" NIL") and not (held and _is_older(text, held[0])):
                self._reports[key] = text, region
        self.nbytes = sum(_REPORT_BYTES + len(text) for text, _ in self._reports.values())

    def of_station(self, station: str) -> str | None:
        return self._reports.get(station.upper(), (None,))[0]

    def one(self, point: Point) -> Report | None:
        places, stations, texts = self._placed
        if places is None:
            return None
        (index,), (distance_nm,) = places.nearest(np.array([point.lat]), np.array([point.lon]))
        return Report(stations[index], texts[index], float(distance_nm))

    def many(self, points: Points) -> Columns:
        places, stations, texts = self._placed
        if places is None:
            return no_reports(len(points.lat))
        index, distance_nm = places.nearest(points.lat, points.lon)
        present = np.ones(len(index), bool)
        return Columns(Report, present, station=stations[index], text=texts[index], distance_nm=distance_nm)

    @cached_property
    def _placed(self) -> tuple[Places | None, np.ndarray, np.ndarray]:
        """Made on use, since a look-up by station needs no table of airports."""
        rows = []
        for key, (text, region) in self._reports.items():
            station = key if isinstance(key, str) else None
            if region is not None and is_placed(region.vertices[:1]):
                rows.append((*region.vertices[0].tolist(), station, text))
            elif station and (position := station_position(station)):
                rows.append((*position, station, text))
        lat, lon, stations, texts = np.array(rows, object).reshape(-1, 4).T
        return Places(lat.astype(float), lon.astype(float)) if rows else None, stations, texts


def no_reports(count: int) -> Columns:
    nothing = np.full(count, None)
    distance_nm = np.full(count, np.nan)
    return Columns(Report, np.zeros(count, bool), station=nothing, text=nothing, distance_nm=distance_nm)


def split_reports(text: str) -> Iterator[str]:
    """Each report on one line, whether it ends with its line or with ``=``, and however it was wrapped."""
    words: list[str] = []
    for line in re.split(r"\r*\n|[\r\x01\x03\x1e]", text.replace("\ufeff", "").replace("=", "\n\n")):
        # A wrapped line such as "TSRA 4000" looks like a start, but for the Z of a time.
        starts = station_of(line) and not (words and line[0].isspace() and not _STAMP.search(line))
        if words and (starts or _BETWEEN.fullmatch(line.strip())):
            yield " ".join(words)
            words = []
        if starts or words:
            words += line.split()
    if words:
        yield " ".join(words)


def observed_at(report: str, near: datetime) -> datetime:
    """When a report was made: the last date with its day of the month, up to the day after ``near``."""
    stamp = _STAMP.search(report)
    days = (near + timedelta(days=1 - back) for back in range(63))
    day = stamp and next((day for day in days if day.day == int(stamp[1])), None)
    return day.replace(hour=int(stamp[2]), minute=int(stamp[3])) if stamp and day else near


def _is_older(report: str, other: str) -> bool:
    stamps = [_STAMP.search(text) for text in (report, other)]
    mine, theirs = (int(stamp[0][:6]) if stamp else 0 for stamp in stamps)
    # A day far ahead is in the month before.
    return mine != theirs and (mine < theirs) == (abs(mine - theirs) < 15_0000 or not (mine and theirs))
