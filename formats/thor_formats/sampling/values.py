"""What a sampler answers. The field names are those of the sample route."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray


@dataclass(frozen=True)
class Wind:
    """In m/s, ``u`` toward the east and ``v`` toward the north; from ``direction``, degrees true."""

    u: float
    v: float
    speed: float
    direction: float

    @staticmethod
    def of(u: float, v: float) -> Wind:
        speed = math.hypot(u, v)
        return Wind(u, v, speed, (180 + math.degrees(math.atan2(u, v))) % 360 if speed else 0.0)


@dataclass(frozen=True)
class Temperature:
    kelvin: float


@dataclass(frozen=True)
class Scalar:
    """Any other gridded value, in the product's own units."""

    value: float


@dataclass(frozen=True)
class Area:
    """A region that holds the point. Altitudes are feet; ``base`` and ``top`` are null where it has none."""

    value: int
    altitude: float
    base: float | None
    top: float | None
    text: str


@dataclass(frozen=True)
class Regions:
    """The regions at a point, highest value first, and that value: null in the clear."""

    value: int | None
    regions: tuple[Area, ...]

    @staticmethod
    def of(regions: tuple[Area, ...]) -> Regions:
        return Regions(regions[0].value if regions else None, regions)


@dataclass(frozen=True)
class Report:
    """The nearest station's METAR."""

    station: str | None
    text: str
    distance_nm: float


PointValue = Wind | Temperature | Scalar | Regions | Report


class Columns:
    """One product at many points: an array for each field of its value, NaN or None where it has none.

    Indexing and iteration give the value at each point, as a sample of that point alone would.
    """

    def __init__(
        self, build: Callable[..., PointValue], present: NDArray[np.bool_], **arrays: NDArray[Any]
    ) -> None:
        self._build = build
        self._arrays = arrays
        self.present = present

    def __getattr__(self, field: str) -> NDArray[Any]:
        if field.startswith("_") or field not in self._arrays:
            raise AttributeError(field)
        return self._arrays[field]

    def __repr__(self) -> str:
        return f"<Columns of {len(self):,} points: {', '.join(self._arrays)}>"

    def __len__(self) -> int:
        return len(self.present)

    def __getitem__(self, index: int) -> PointValue | None:
        row = (array.item(index) for array in self._arrays.values())
        return self._build(*row) if self.present[index] else None

    def __iter__(self) -> Iterator[PointValue | None]:
        rows = zip(self.present.tolist(), *(array.tolist() for array in self._arrays.values()), strict=True)
        return (self._build(*row) if present else None for present, *row in rows)


def encode_columns(columns: Columns) -> bytes:
    """A JSON array of the value at each point.

    It makes no object a point that the garbage collector tracks: a full collection stops every thread.
    """
    arrays = columns._arrays
    if "regions" in arrays:
        distinct = {id(areas): areas for areas in arrays["regions"]}
        encoded = {key: orjson.Fragment(orjson.dumps(Regions.of(areas))) for key, areas in distinct.items()}
        rows: list[object] = [encoded[id(areas)] for areas in arrays["regions"]]
    else:
        lists = (array.tolist() for array in arrays.values())
        rows = [dict(zip(arrays, row, strict=True)) for row in zip(*lists, strict=True)]
    for index in np.flatnonzero(~columns.present).tolist():
        rows[index] = None
    return orjson.dumps(rows)


@dataclass(frozen=True)
class Sample:
    """The weather of scenario time ``time``. ``sample["NEXRAD"]`` is one product's value, or None."""

    time: float
    epoch: int
    products: Mapping[str, Any]

    def __getitem__(self, product: str) -> Any:
        return self.products[product.upper()]

    def as_json(self) -> dict[str, Any]:
        """As the sample route answers."""
        return as_document(self)


def as_document(answer: object) -> dict[str, Any]:
    document: dict[str, Any] = orjson.loads(
        orjson.dumps(answer, default=lambda columns: orjson.Fragment(encode_columns(columns)))
    )
    return document
