"""A product between its survey and its writing; and the kind whose sources are pictures of one instant."""

from __future__ import annotations

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

from thor_formats import ScenarioWriter
from thor_formats.summary import iso_utc
from thor_scenarios.building.context import Job
from thor_scenarios.building.outcome import Gap
from thor_scenarios.building.recipe import ProductType
from thor_scenarios.building.shaping import Shaping
from thor_scenarios.building.timing import GAP_CADENCES, HOUR, MINUTE, Schedule, Span, cadence_of
from thor_scenarios.fields import Ref

# A descriptor is read whole, and is sent to every client.
_MAX_SOURCES = 1000
# The slowest NEXRAD scan.
_MOSAIC_GATHERS = 10 * MINUTE
_MOSAIC_FORGETS = 30 * MINUTE


class Feed(ABC):
    """``keys`` are those of the recipe that it heeds, beside the ones that every product has."""

    type: ProductType
    keys: frozenset[str]
    span: Span | None = None
    written = last_step = 0

    def __init__(self, job: Job) -> None:
        self.job, self.product, self.ledger = job, job.product, job.ledger
        self.shaping = Shaping(job.recipe.clip, job.recipe.move)

    @abstractmethod
    def write(self, writer: ScenarioWriter, schedule: Schedule) -> None:
        """Add the product, and fill in the ledger."""

    def sources(self) -> tuple[str, ...]:
        names = self.job.names()
        return tuple(names[path] for path in self.ledger.used)

    def _add(
        self, writer: ScenarioWriter, schedule: Schedule, payloads: Iterator[bytes | None], **elements: Any
    ) -> None:
        """There is a payload for each step, or None where it is to be left out."""
        stated = {key: value for key in ("units", "legend") if (value := getattr(self.product, key))}
        sources = self.sources()
        if len(sources) > _MAX_SOURCES:
            sources = (*sources[:_MAX_SOURCES], f"and {len(sources) - _MAX_SOURCES:,} more files")
        name, seconds = self.product.name, schedule.every.total_seconds()
        records = self._records(schedule, payloads)
        writer.add(name, self.type, seconds, records, source=sources, **elements | stated)

    def _records(self, schedule: Schedule, payloads: Iterator[bytes | None]) -> Iterator[tuple[int, bytes]]:
        counted = self.job.context.counted(payloads, len(schedule.steps), self.product.name, "step")
        for payload, step in zip(counted, schedule.steps, strict=True):
            if payload is not None:
                self.written, self.last_step = self.written + 1, step
                yield step, payload

    def _outside(self, files: int) -> None:
        self.ledger.tallies["files from before the start or after the end: {}"] += files

    def _gap(
        self, schedule: Schedule, start: datetime, end: datetime, *, held: bool, site: str | None = None
    ) -> None:
        """Note as much of a gap as lies within the scenario."""
        if start < schedule.until and end > schedule.origin:
            start, end = max(start, schedule.origin), min(end, schedule.until)
            self.ledger.gaps.append(Gap(start + schedule.shift, end + schedule.shift, held, site))


@dataclass(frozen=True, eq=False)
class Frame:
    """All that one radar or model has for one time."""

    time: datetime
    paths: tuple[Path, ...]
    refs: tuple[Ref, ...] = ()


Picture = tuple[Frame, ...]


def paths_of(items: Iterable[Frame | Ref]) -> set[Path]:
    return {path for each in items for path in each.paths}


class FrameFeed(Feed):
    """Each step shows the newest frame of each lane. There are several lanes in a mosaic."""

    def _set_lanes(self, lanes: dict[str, list[Frame]], lone_life: timedelta = HOUR) -> None:
        self._lanes = lanes
        pulses = [[frame.time for frame in frames] for frames in lanes.values()]
        cadence = cadence_of(pulses)
        earliest, last = min(times[0] for times in pulses), max(times[-1] for times in pulses)
        gathered = earliest + min(cadence or _MOSAIC_GATHERS, _MOSAIC_GATHERS)
        first = max(times[0] for times in pulses if times[0] <= gathered)
        if cadence is None and last > first:
            cadence = cadence_of([sorted({max(first, times[0]) for times in pulses})])
        life = self.product.max_age or cadence or lone_life
        self.span = Span(earliest, first, last, last, life, cadence, pulses)

    @abstractmethod
    def _paint(self, pictures: Sequence[Picture]) -> Iterator[bytes]:
        """A payload for each. A picture with no frames is one of no data."""

    def _payloads(self, schedule: Schedule) -> Iterator[bytes | None]:
        """Fills in the ledger at once, and makes the payloads as they are asked for."""
        each_step = (self._picture(schedule.instant(step)) for step in schedule.steps)
        runs = [(picture, sum(1 for _ in steps)) for picture, steps in groupby(each_step)]
        self._account(schedule, [frame for picture, _ in runs for frame in picture])
        return self._repeated(runs, schedule)

    def _repeated(self, runs: list[tuple[Picture, int]], schedule: Schedule) -> Iterator[bytes | None]:
        assert self.span
        # However long a gap, it must not fill the disk with copies.
        most = 1 if schedule.sparse else 1 + max(3 * self.span.life, 6 * HOUR) // schedule.every
        # A scenario ends with its last record, which must reach an `end` that was given.
        left, closed = len(schedule.steps), self.job.recipe.end or not schedule.sparse
        for payload, (_, count) in zip(self._paint([picture for picture, _ in runs]), runs, strict=True):
            for repeat in range(count):
                left -= 1
                yield payload if repeat < most or (closed and not left) else None

    def _picture(self, instant: datetime) -> Picture:
        assert self.span
        found = (
            (frames, bisect_right(times, instant))
            for frames, times in zip(self._lanes.values(), self.span.pulses, strict=True)
        )
        newest = [frames[count - 1] for frames, count in found if count]
        if self.product.max_age:
            oldest = instant - self.product.max_age
        else:
            oldest = max(frame.time for frame in newest) - _MOSAIC_FORGETS
        return tuple(frame for frame in newest if frame.time >= oldest)

    def _account(self, schedule: Schedule, shown: Sequence[Frame]) -> None:
        assert self.span
        self.ledger.used = dict.fromkeys(path for frame in shown for path in frame.paths)
        seen, final = set(shown), schedule.instant(schedule.steps[-1])
        frames = [frame for lane in self._lanes.values() for frame in lane]
        within = [frame for frame in frames if schedule.origin <= frame.time <= final]
        self._outside(len(paths_of(frames) - paths_of([*within, *seen])))
        passed = sum(frame not in seen for frame in within)
        self.ledger.tallies["source times between steps, which a shorter `every` would keep: {}"] += passed
        if self.span.earliest > schedule.origin:
            self._gap(schedule, schedule.origin, self.span.earliest, held=False)
        limit = self.product.max_age or GAP_CADENCES * self.span.life
        if self.span.last + limit < schedule.origin:
            stale = iso_utc((self.span.last + schedule.shift).replace(microsecond=0))
            self.ledger.notes.append(f"its last source, at {stale}, is long before the start; times are UTC")
        for site, times in zip(self._lanes, self.span.pulses, strict=True):
            for earlier, later in pairwise([*times, schedule.until]):
                if later - earlier > limit:
                    alone = len(self._lanes) == 1
                    held = not self.product.max_age and (alone or later - earlier <= _MOSAIC_FORGETS)
                    self._gap(schedule, earlier, later, held=held, site=None if alone else site)
