"""WDSS-II sweeps, grids and wind fields."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from thor_formats import wdss2
from thor_formats.netcdf import is_netcdf
from thor_formats.wdss2 import summary
from thor_scenarios.fields.levels import Level, from_metres
from thor_scenarios.fields.model import Degrees, Ref
from thor_scenarios.fields.reader import Layer, Reader, as_values, grid_name


class Wdss2Reader(Reader):
    format = "wdss2"

    @staticmethod
    def recognise(data: bytes) -> bool:
        return is_netcdf(data) and summary.recognise(data)

    def scan(self) -> Iterator[Ref]:
        field, origin = self._field, self._field.origin
        if isinstance(field, wdss2.RadialSet):
            # Few sweeps name their radar, and its place tells it from others as well.
            site, level = f"{origin.lat:.3f},{origin.lon:.3f}", Level("sweep", round(field.elevation, 2))
            yield self.ref([field.name], field.units, field.time, level, site=site, key="values")
            return
        level, grid = from_metres("altitude", origin.height_m), grid_name(*self._positions)
        parts = {"u": "u", "v": "v"} if isinstance(field, wdss2.WindField) else {"values": field.name}
        for key, name in parts.items():
            yield self.ref([name], field.units, field.time, level, grid=grid, key=key)

    def read(self, ref: Ref) -> list[Layer]:
        return [Layer(as_values(getattr(self._field, ref.key)), *self._positions)]

    @cached_property
    def _field(self) -> wdss2.Field:
        field = wdss2.parse(self.source.data, source=self.source.name)
        assert isinstance(field, wdss2.Field)  # Tables and contours are XML.
        return field

    @cached_property
    def _positions(self) -> tuple[Degrees, Degrees]:
        if isinstance(self._field, wdss2.LatLonGrid | wdss2.WindField):
            return self._field.latitudes, self._field.longitudes
        return self._field.positions()
