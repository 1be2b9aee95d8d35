"""Products made from fields: contoured into regions, or kept as gridded values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from thor_formats import Grid, Gridded, ScenarioWriter, encode_payload
from thor_formats.catalogue import split_stream
from thor_formats.errors import FormatError
from thor_scenarios.building import choosing, painting
from thor_scenarios.building.context import Job
from thor_scenarios.building.families import PRESSURE, family_of
from thor_scenarios.building.feed import FrameFeed, Picture, paths_of
from thor_scenarios.building.painting import Batch, Contours, Values
from thor_scenarios.building.timing import HOUR, Schedule
from thor_scenarios.fields import Quantity, Ref

_FIELD_KEYS = frozenset(
    {"field", "levels", "altitudes", "sweep", "thin", "run", "lead", "time", "position", "max_age"}
)
_ISOBAR_HPA = 4
# How much of a file of many times is made at once: enough to pay for opening it.
_BATCH_PICTURES = 8
_BATCH_BYTES = 1 << 24
_MAX_BATCH_PICTURES = 256
# Models run at least this often.
_MODEL_LIFE = 6 * HOUR
_LAYERED = (Quantity.WIND, Quantity.TEMPERATURE)


class BadFilesError(Exception):
    """Files failed when read in full, and the build must be planned again without them."""


class _FieldFeed(FrameFeed):
    _painter: Contours | Values
    _batch_size = _BATCH_PICTURES
    _blank: bytes

    def __init__(self, job: Job, refs: Sequence[Ref], *, several: bool) -> None:
        super().__init__(job)
        offered = paths_of(refs)
        refs = choosing.from_sweeps(job, choosing.measured(job, choosing.from_runs(job, refs)))
        self._levels = choosing.levels_of(job, refs, several=several)
        self._refs = choosing.at_levels(refs, self._levels)
        self.ledger.tallies["files of other sweeps, levels or runs: {}"] += len(
            offered - paths_of(self._refs)
        )
        self._first = self._refs[0]
        if other := next((ref for ref in self._refs if ref.units.lower() != self._first.units.lower()), None):
            raise self._mismatch(other, f"in {self._first.units!r} and {other.units!r}")
        self._set_lanes(choosing.lanes_of(self._refs), _MODEL_LIFE if self._is_model else HOUR)

    @property
    def _is_model(self) -> bool:
        return bool(self._first.run) or self.type == "gridded" or self._first.format.startswith("netcdf")

    def _mismatch(self, other: Ref, how: str) -> FormatError:
        names = self.job.names()
        files = f"{names[self._first.path]} and {names[other.path]}"
        return self.job.fault("sources", f"{files} are {how}. Make a product of each, or leave one out.")

    def _paint(self, pictures: Sequence[Picture]) -> Iterator[bytes]:
        batches = []
        for _, alike in groupby(filter(None, pictures), lambda picture: [frame.paths for frame in picture]):
            refs = [tuple(ref for frame in picture for ref in frame.refs) for picture in alike]
            size = self._batch_size
            batches += [Batch(self._painter, refs[at : at + size]) for at in range(0, len(refs), size)]
        painted = self._painted(batches)
        return (next(painted) if picture else self._blank for picture in pictures)

    def _painted(self, batches: Sequence[Batch]) -> Iterator[bytes]:
        for batch, result in zip(batches, self.job.context.workers.map(painting.paint, batches), strict=True):
            if isinstance(result, FormatError):
                # The rest is still read, so that one more attempt is enough for all the bad files.
                self._reject(batch, result)
                yield from [self._blank] * len(batch.pictures)
            else:
                yield from result

    def _reject(self, batch: Batch, error: FormatError) -> None:
        paths = [path for refs in batch.pictures for ref in refs for path in ref.paths]
        path = next((path for path in paths if f"{error.source}:".startswith(f"{path}:")), paths[0])
        self.job.reject(path, error)
        self.job.context.bad[path] = error


class ContourFeed(_FieldFeed):
    type = "region"
    keys = _FIELD_KEYS | {"thresholds", "values", "below", "smooth", "interval", "grid_relative"}
    _painter: Contours
    _blank = encode_payload([])

    def __init__(self, job: Job, refs: Sequence[Ref]) -> None:
        product, family = job.product, family_of(job.product.name)
        super().__init__(job, refs, several=family.quantity in (None, *_LAYERED))
        if self._levels and len(self._levels) == 1 and not (product.levels or product.altitudes):
            self._levels = None
        standard = self._first.quantity == family.quantity
        thresholds = product.thresholds or (family.thresholds if standard else ())
        self._isobars = family is PRESSURE and standard
        if not (thresholds or self._isobars):
            problem = f"{self._first.name} is in {self._first.units!r}. Give `thresholds` in those units."
            raise job.fault("field", problem)
        self._painter = Contours(
            self.shaping,
            product.thin,
            self._levels,
            thresholds,
            product.values or (tuple(map(round, thresholds)) if self._isobars else None),
            family.below if product.below is None else product.below,
            self._isobars if product.smooth is None else product.smooth,
            product.interval or _ISOBAR_HPA,
        )

    def write(self, writer: ScenarioWriter, schedule: Schedule) -> None:
        vertical = "levels" if self._levels else "column"
        units = "hPa" if self._isobars and not self.product.values else "level"
        payloads = self._watched(self._payloads(schedule))
        self._add(writer, schedule, payloads, vertical=vertical, units=units, legend=self._legend())

    def _watched(self, payloads: Iterator[bytes | None]) -> Iterator[bytes | None]:
        clear = True
        for payload in payloads:
            clear = clear and payload in (None, self._blank)
            yield payload
        if clear:
            where = " within `clip`" if self.shaping.clip else ""
            self.ledger.notes.append(f"every step is clear: no value{where} passes a threshold")

    def _legend(self) -> str:
        style = self._painter
        if not style.thresholds:
            return f"Sea-level pressure at or above the value, every {style.interval} hPa"
        ordered = sorted(style.thresholds, reverse=style.below)
        pairs = zip(style.values, style.thresholds, strict=True) if style.values else enumerate(ordered, 1)
        under = "under " if style.below else ""
        return "; ".join(f"{value}={under}{limit:g} {self._first.units}".rstrip() for value, limit in pairs)


class GridFeed(_FieldFeed):
    type = "gridded"
    keys = _FIELD_KEYS | {"grid_relative"}

    def __init__(self, job: Job, refs: Sequence[Ref]) -> None:
        super().__init__(job, refs, several=True)
        first = self._first
        if other := next(
            (ref for ref in self._refs if (ref.site, ref.grid) != (first.site, first.grid)), None
        ):
            raise self._mismatch(other, "on different grids, and a product has one")
        if first.site and not first.profile:
            raise job.fault(
                "field", "a radar's gates move with each sweep. Give `thresholds` to contour them."
            )
        if first.quantity in _LAYERED and job.product.units not in (None, first.units):
            # A reader would convert the values by it.
            problem = f"{first.quantity} is always written in {first.units}. Leave out `units`."
            raise job.fault("units", problem)
        if self._levels is None and first.level.kind not in ("surface", "column"):
            self.ledger.notes.append(f"no level has an altitude, so the one level is {first.level}")
        self._painter = Values(self.shaping, job.product.thin, self._levels)

    def write(self, writer: ScenarioWriter, schedule: Schedule) -> None:
        grid, quantity = self._grid(), self._first.quantity
        shape = (1, *grid.shape, 2) if quantity == Quantity.WIND else (1, *grid.shape)
        self._blank = encode_payload(Gridded(np.zeros(1), np.full(shape, np.nan, np.float32)))
        depth = len(self._first.profile or self._levels or [0])
        self._batch_size = min(1 + _BATCH_BYTES // (depth * len(self._blank)), _MAX_BATCH_PICTURES)
        payloads = self._payloads(schedule)
        self._add(
            writer,
            schedule,
            payloads,
            grid=self._name_grid(writer, grid),
            value_type=quantity.value if quantity in _LAYERED else "scalar",
            units=self._first.units or None,
            legend=self._legend(),
        )

    def _grid(self) -> Grid:
        batch = Batch(self._painter, [(self._first,)])
        (grid,) = self.job.context.workers.map(painting.place, [batch])
        if isinstance(grid, FormatError):
            self._reject(batch, grid)
            raise BadFilesError
        if grid is None:
            problem = f"the grid of {self.job.names()[self._first.path]} lies outside `clip`."
            raise self.job.fault("sources", f"{problem} Give the box where the sources are, before any move.")
        return grid

    def _name_grid(self, writer: ScenarioWriter, grid: Grid) -> str:
        """WINDS_GRID serves every WINDS stream that it can: there a reader looks that knows no better."""
        grids, name = self.job.context.grids, f"{split_stream(self.product.name)[0]}_GRID"
        if name in grids:
            if np.array_equal(grids[name].lat, grid.lat) and np.array_equal(grids[name].lon, grid.lon):
                return name
            usual, name = name, f"{self.product.name}_OWN_GRID"
            self.ledger.notes.append(f"it is on {name}, not {usual}; a reader must heed the GRID element")
        grids[name] = grid
        writer.add_grid(name, grid, source=self.sources()[:1])
        return name

    def _legend(self) -> str:
        wind = self._first.quantity == Quantity.WIND
        what = "Wind toward true east and north" if wind else str(self._first.quantity or self._first.name)
        if self._levels is None:
            return f"{what}, at {self._first.level}"
        return f"{what}, at pressure altitudes" if min(self._levels).kind == "pressure" else what
