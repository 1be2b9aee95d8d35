"""FCM-S2 grids."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property

from thor_formats import fcm
from thor_formats.errors import FormatError
from thor_formats.fcm import summary
from thor_scenarios.fields.levels import SURFACE, Level
from thor_scenarios.fields.model import Ref
from thor_scenarios.fields.reader import Layer, Reader, as_values, grid_name

# No block names a level, nor the parameter of a packed grid, but the WMO heading of a grid has both.
_GRID_HEADING = re.compile(r"[GHYZ]([A-Z])[A-Z]{2}(\d\d)")
_PARAMETERS = {"H": "HGT", "P": "PPP", "R": "RH", "T": "TMP", "U": "UWC", "V": "VWC"}
_LEVELS = {
    **{code: Level("pressure", 10 * code) for code in [1, 2, 3, 7, *range(5, 100, 5)]},
    **{code: Level("pressure", hpa) for code, hpa in [(91, 875), (92, 925), (93, 975), (99, 1000)]},
    89: SURFACE,
    96: Level("maxWind"),
    97: Level("tropopause"),
    98: Level("height"),
}


class FcmReader(Reader):
    format = "fcm-s2"

    @staticmethod
    def recognise(data: bytes) -> bool:
        """Charts are not fields. A product that does not parse is claimed, to be refused with the reason."""
        try:
            return summary.recognise(data) and any(p.find(fcm.GridDefinition) for p in fcm.parse(data))
        except FormatError:
            return True

    def scan(self) -> Iterator[Ref]:
        for number, (product, grid) in enumerate(self._grids):
            heading = _GRID_HEADING.match(product.heading or "")
            level = _LEVELS.get(int(heading[2])) if heading else None
            parameter = _PARAMETERS.get(heading[1], "") if heading else ""
            if parameter == "PPP" and level != SURFACE:
                parameter = "PRES"
            yield self.ref(
                [grid.parameter or parameter, product.identification.identifier.strip("\0 ") or "grid"],
                grid.units or "",
                grid.time or product.time,
                level or self.hinted_level(SURFACE),
                grid=grid_name(grid.lat, grid.lon),
                key=number,
            )

    def read(self, ref: Ref) -> list[Layer]:
        _, grid = self._grids[ref.key]
        follows_grid = self.source.hints.grid_relative is not False
        return [Layer(as_values(grid.values), grid.lat, grid.lon, int(follows_grid))]

    @cached_property
    def _grids(self) -> list[tuple[fcm.Product, fcm.Grid]]:
        products = fcm.parse(self.source.data, source=self.source.name)
        return [(product, grid) for product in products for grid in product.grids()]
