"""A first look at one file: what it holds and when, without keeping any weather."""

from __future__ import annotations

import warnings
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from statistics import median_low

from thor_formats.errors import FormatError, ThorWarning
from thor_formats.files import read_file
from thor_formats.wdss2.index import is_index
from thor_scenarios import fields, reports
from thor_scenarios.fields import Hints, Quantity, Ref
from thor_scenarios.fields.scanning import Listing
from thor_scenarios.reports import Items, Observation, Options, Reading, Shape, Skipped
from thor_scenarios.reports.model import Advisory, Hazard
from thor_scenarios.reports.settling import MAX_AGE

_PARTS = {
    Quantity.WIND: {Quantity.WIND_U, Quantity.WIND_V},
    Quantity.CEILING: {Quantity.CEILING_MSL, Quantity.TERRAIN},
}
# A file of this many stations within an hour or two is a collection round, however often each reports.
_MANY_STATIONS = 100
_STRAGGLERS = 0.02
_LATE_REPORTS = timedelta(minutes=15)

OUTRANKED = "another file has the same weather for the same time, and is preferred."

Sort = tuple[Advisory | None, Hazard | None]


class UnrecognisedError(FormatError):
    """The file is in no format that can be built from."""


@dataclass(frozen=True)
class Look:
    """A file, and the names and quantities of the fields that are wanted from it; None is all."""

    path: Path
    hints: Hints = field(default_factory=Hints)
    options: Options = field(default_factory=Options)
    wanted: frozenset[str] | None = None

    def __str__(self) -> str:
        return str(self.path)


@dataclass(frozen=True)
class Times:
    """When reports or shapes appear and when they are stated to go; and their own cadence, if it is known."""

    begins: tuple[datetime, ...] = ()
    ends: tuple[datetime, ...] = ()
    cadence: timedelta | None = None


@dataclass(frozen=True)
class Survey:
    """A file holds ``refs``, ``observed`` or ``shapes``, or lists others, or has an ``error``."""

    path: Path
    holds: str = ""
    error: FormatError | None = None
    listing: Listing | None = None
    refs: tuple[Ref, ...] | None = None
    format: str = ""
    observed: Times | None = None
    shapes: dict[Sort, Times] | None = None
    layered: bool = False
    start: datetime | None = None
    end: datetime | None = None
    skipped: tuple[Skipped, ...] = ()
    warnings: tuple[str, ...] = ()


def survey(look: Look) -> Survey:
    """Never raises for a bad file."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ThorWarning)
        try:
            found = _survey(look)
        except FormatError as error:
            error.source = error.source or str(look.path)
            return Survey(look.path, error=error.with_traceback(None))
    told = (str(each.message) for each in caught if issubclass(each.category, ThorWarning))
    return replace(found, warnings=(*found.warnings, *told))


def _survey(look: Look) -> Survey:
    path = look.path
    if path.is_dir() or is_index(data := read_file(path)):
        return Survey(path, listing=fields.expand(path))
    if fields.recognise(data):
        refs = fields.scan(path, look.hints, data=data)
        wanted = _with_parts(look.wanted)
        kept = (ref for ref in refs if not ref.parts and (wanted is None or wanted & names_of(ref)))
        return Survey(path, fields.describe(refs), refs=tuple(kept))
    if reports.recognise(data):
        return _of_reports(path, reports.read(data, path, look.options), look.options.linger)
    raise UnrecognisedError(
        "this is not GRIB, netCDF, NEXRAD, WDSS-II, FCM-S2, a profiler file, reports, GeoJSON or a table of "
        'points. Download it again, leave it out of `sources`, or carry it with type = "custom".'
    )


def names_of(ref: Ref) -> set[str]:
    return {name.lower() for name in (ref.name, *ref.aliases, ref.quantity or ref.name)}


def _with_parts(wanted: frozenset[str] | None) -> set[str] | None:
    if wanted is None:
        return None
    return {*wanted, *(part for whole, parts in _PARTS.items() if whole in wanted for part in parts)}


def _of_reports(path: Path, reading: Reading, linger: timedelta) -> Survey:
    items = reading.items
    found = Survey(
        path,
        format=reading.format,
        start=items.start,
        end=items.end if all(shape.valid_to for shape in items.shapes) else None,
        skipped=reading.skipped,
        warnings=reading.warnings,
    )
    if reading.kind == "observations":
        holds = f"{len(items.observations):,} METARs"
        return replace(found, holds=holds, observed=_observed(items.observations))
    sorts = Counter(f"{s.advisory} ({s.hazard})" if s.advisory else "shapes" for s in items.shapes)
    return replace(
        found,
        holds=", ".join(f"{number:,} {sort}" for sort, number in sorted(sorts.items())) or "no shapes",
        shapes=_shape_times(items, linger, frames=reading.kind == "shapes"),
        layered=any(shape.advisory or shape.base or shape.top for shape in items.shapes),
    )


def _observed(observations: Sequence[Observation]) -> Times:
    """A round of reports has one time, when it is complete. A history has the cadence of its stations."""
    if not observations:
        return Times()
    by_station = defaultdict(list)
    for each in observations:
        by_station[each.station].append(each.time)
    stray = int(_STRAGGLERS * len(observations))
    early, late = observations[stray].time, observations[-1 - stray].time
    intervals = [b - a for times in by_station.values() for a, b in pairwise(times)]
    if late - early < MAX_AGE and (len(by_station) >= _MANY_STATIONS or not intervals):
        return Times((max(each.time for each in observations if each.time <= late + _LATE_REPORTS),))
    ends = (observations[0].time, observations[-1].time)
    return Times(ends, cadence=median_low(intervals or [timedelta(hours=1)]))


def _shape_times(items: Items, linger: timedelta, *, frames: bool) -> dict[Sort, Times]:
    by_sort: dict[Sort, list[Shape]] = defaultdict(list)
    for shape in items.shapes:
        by_sort[shape.advisory, shape.hazard].append(shape)
    # A picture of clear weather has a time too.
    pictures = {ending.time for ending in items.endings} if frames else set()
    if pictures:
        by_sort.setdefault((None, None), [])
    times = {}
    for sort, shapes in by_sort.items():
        begins = sorted({shape.valid_from for shape in shapes if shape.valid_from} | pictures)
        ends = sorted({shape.valid_to for shape in shapes if shape.valid_to})
        if shapes and all(_is_flash(shape, linger) for shape in shapes):
            times[sort] = Times((begins[0], begins[-1]), (ends[-1],), linger)
        else:
            times[sort] = Times(tuple(begins), tuple(ends))
    return times


def _is_flash(shape: Shape, linger: timedelta) -> bool:
    began = shape.valid_from
    return len(shape.vertices) == 1 and began is not None and shape.valid_to == began + linger
