"""Products made from reports and shapes, each of which has its own time in force."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from thor_formats import Region, ScenarioWriter, encode_payload
from thor_formats.files import read_file
from thor_formats.stations import station_of
from thor_scenarios import reports
from thor_scenarios.building.context import Job
from thor_scenarios.building.families import family_of
from thor_scenarios.building.feed import Feed
from thor_scenarios.building.survey import Look, Sort, Survey, Times
from thor_scenarios.building.timing import USUAL_STEP, Schedule, Span, cadence_of, common_step
from thor_scenarios.reports import Items, Options, Shape
from thor_scenarios.reports.settling import MAX_AGE

# Where a layer has no stated top: that of controlled airspace.
UNLIMITED_FT = 60_000.0

# How long after its last statement a file may still end an advisory of another.
_INFLUENCE = timedelta(days=1)
_TICK = timedelta(microseconds=1)


def _read(look: Look) -> Items:
    return reports.read(read_file(look.path), look.path, look.options).items


class _ReportFeed(Feed):
    def __init__(self, job: Job, surveys: Sequence[Survey], options: Options) -> None:
        super().__init__(job)
        self._surveys, self._options = surveys, options

    @abstractmethod
    def _payload(self, items: Items, instant: datetime) -> bytes:
        """What is in force."""

    def _write(self, writer: ScenarioWriter, schedule: Schedule, **elements: Any) -> None:
        final = schedule.instant(schedule.steps[-1])
        due = [
            each
            for each in self._surveys
            if (each.start or final) <= final and (each.end or final) + _INFLUENCE >= schedule.origin
        ]
        due.sort(key=lambda each: each.start or schedule.origin)
        self.ledger.used = dict.fromkeys(each.path for each in due)
        self._outside(len(self._surveys) - len(due))
        for each in due:
            for skipped in each.skipped:
                self.ledger.tallies[f"{{}} left out: {skipped.reason}"] += skipped.number
        if self.span and self.span.earliest > schedule.origin:
            self._gap(schedule, schedule.origin, self.span.earliest, held=False)
        worded = any(each.observed or any(sort[0] for sort in each.shapes or ()) for each in due)
        if worded and (self.shaping.move or self.product.align):
            self.ledger.notes.append("the text is as it was sent, with its own times, places and directions")
        self._add(writer, schedule, self._payloads(due, schedule), **elements)

    def _payloads(self, due: Sequence[Survey], schedule: Schedule) -> Iterator[bytes | None]:
        """Each file is folded in when its time comes, and what is over is dropped."""
        readings = self.job.context.workers.map(
            _read, [Look(each.path, options=self._options) for each in due]
        )
        items, taken, previous = Items(), 0, None
        for step in schedule.steps:
            instant = schedule.instant(step)
            while taken < len(due) and (due[taken].start or instant) <= instant:
                items, taken = reports.settle([items, next(readings)], since=instant), taken + 1
            payload = self._payload(items, instant)
            # A scenario ends with its last record.
            yield None if schedule.sparse and payload == previous and step != schedule.steps[-1] else payload
            previous = payload


class MetarFeed(_ReportFeed):
    keys = frozenset({"date"})

    def __init__(self, job: Job, surveys: Sequence[Survey], options: Options) -> None:
        super().__init__(job, surveys, options)
        # Text has no positions, so a reader would put a moved station back at its airport.
        self.type = job.product.type or ("region" if job.recipe.move else "text")
        times = [each.observed for each in surveys if each.observed]
        if exported := [each for survey in surveys for each in (survey.shapes or {}).values()]:
            self.span = _shape_span(exported, advisories=False)
        if begins := sorted({time for each in times for time in each.begins}):
            cadence = min((each.cadence for each in times if each.cadence), default=cadence_of([begins]))
            earliest = min(each.start for each in surveys if each.start)
            pace = cadence and max(cadence, USUAL_STEP)
            self.span = Span(earliest, begins[0], begins[-1], begins[-1], MAX_AGE, pace)
        if self.span is None:
            raise job.lacks("METARs", surveys, "")
        self._unplaced: set[str] = set()
        self._foreign: set[str] = set()
        self._silent: list[datetime] = []

    def write(self, writer: ScenarioWriter, schedule: Schedule) -> None:
        assert self.span
        self._write(writer, schedule, legend="METAR and SPECI reports, as sent")
        fate = "left out by `clip`" if self.shaping.clip else "written without one"
        self.ledger.tallies[f"stations with no known position, {fate}: {{}}"] += len(self._unplaced)
        self.ledger.tallies["reports with characters that are not ASCII, written as ?: {}"] += len(
            self._foreign
        )
        if self.shaping.move and self.type == "text":
            self.ledger.notes.append('text has no positions to move; type = "region" has')
        if len(schedule.steps) == 1 and schedule.until > self.span.last + MAX_AGE:
            self._gap(schedule, self.span.last, schedule.until, held=True)
        for _, run in groupby(enumerate(self._silent), lambda pair: pair[1] - pair[0] * schedule.every):
            instants = [instant for _, instant in run]
            self._gap(schedule, instants[0], instants[-1] + schedule.every, held=False)
        if len(self._silent) == len(schedule.steps):
            self.ledger.notes.append("no step has a report; check `clip`, `start` and `date`")

    def _payload(self, items: Items, instant: datetime) -> bytes:
        stations = [
            (each.text, np.reshape(each.position or (), (-1, 2)))
            for each in reports.observations_at(items, instant)
        ]
        stations += [
            (s.text, s.vertices[:1]) for s in reports.shapes_at(items, instant) if station_of(s.text)
        ]
        if self.shaping.clip or self.type == "region":
            self._unplaced.update(station_of(text) or "" for text, place in stations if not len(place))
        if self.shaping.clip:
            stations = [
                (text, place) for text, place in stations if len(place) and self.shaping.holds(*place[0])
            ]
        if not stations:
            self._silent.append(instant)
        if self.type == "text":
            # The specification promises its readers ASCII.
            self._foreign.update(text for text, _ in stations if not text.isascii())
            return "".join(f"{text}\n" for text, _ in stations).encode("ascii", "replace")
        return encode_payload(
            list(self.shaping.regions(Region(0, 0, place, text) for text, place in stations))
        )


class ShapeFeed(_ReportFeed):
    type = "region"
    keys = frozenset({"date", "navaids", "value", "hazards", "vertical"})

    def __init__(self, job: Job, surveys: Sequence[Survey], options: Options) -> None:
        super().__init__(job, surveys, options)
        self._family = family_of(job.product.name)
        held = [(sort, times) for each in surveys for sort, times in (each.shapes or {}).items()]
        wanted = [(sort, times) for sort, times in held if self._wants(sort)]
        if held and not wanted:
            raise job.lacks("those `hazards`" if job.product.hazards else self._family.wants, surveys, "")
        self._advisories = any(advisory for (advisory, _), _ in wanted)
        self.span = _shape_span([times for _, times in wanted], advisories=self._advisories)
        layered = any(each.layered for each in surveys)
        self._vertical = job.product.vertical or ("layer" if layered else "column")
        self._clear = True

    def write(self, writer: ScenarioWriter, schedule: Schedule) -> None:
        legend = "2=moderate (AIRMET); 3=severe (SIGMET)" if self._advisories else None
        units = "severity" if self._advisories else None
        self._write(writer, schedule, vertical=self._vertical, units=units, legend=legend)
        if self.span and self.span.cadence and schedule.until > self.span.last + self.span.life:
            held = not self.span.expires
            self._gap(schedule, self.span.last + _TICK * (not held), schedule.until, held=held)
        if self._clear:
            where = " within `clip`" if self.shaping.clip else ""
            self.ledger.notes.append(f"every step is clear: nothing is in force{where}")

    def _wants(self, sort: Sort) -> bool:
        advisory, hazard = sort
        hazards = self.product.hazards or self._family.hazards or (hazard,)
        return advisory is None or (self._family.advisory in (None, advisory) and hazard in hazards)

    def _payload(self, items: Items, instant: datetime) -> bytes:
        shapes = [s for s in reports.shapes_at(items, instant) if self._wants((s.advisory, s.hazard))]
        regions = [
            Region(shape.value, altitude, outline, shape.text)
            for shape in shapes
            for outline in self.shaping.outlines(shape.vertices)
            for altitude in self._altitudes(shape)
        ]
        self._clear = self._clear and not regions
        return encode_payload(regions)

    def _altitudes(self, shape: Shape) -> tuple[float, ...]:
        stated = shape.altitude if shape.top is None else shape.top
        if self._vertical != "layer":
            return (stated or 0.0,)
        base = shape.base or 0.0
        return base, stated or max(base, UNLIMITED_FT)


def _shape_span(times: Sequence[Times], *, advisories: bool) -> Span | None:
    begins = sorted({time for each in times for time in each.begins})
    if not begins:
        return None
    changes = sorted({*begins, *(time for each in times for time in each.ends)})
    last = max(begins[-1], changes[-1] - _TICK)
    cadence = min((each.cadence for each in times if each.cadence), default=None)
    pulses = []
    if cadence is None and len(changes) > 1:
        cadence = _exact_step(changes)
        if advisories:
            cadence = max(cadence or USUAL_STEP, USUAL_STEP)
        elif not (cadence := cadence or _exact_step(changes[:-1])):
            cadence, pulses = cadence_of([changes]), [changes]
    expires = last > begins[-1]
    life = _TICK if expires else cadence or MAX_AGE
    return Span(begins[0], begins[0], begins[-1], last, life, cadence, pulses, expires)


def _exact_step(changes: Sequence[datetime]) -> timedelta | None:
    """The step that falls on every change, unless it is needlessly fine."""
    intervals = [later - earlier for earlier, later in pairwise(changes)]
    exact = common_step(*intervals)
    return exact if exact and exact >= min([USUAL_STEP, *intervals]) else None
