"""The nodes of a grid that bear on a place, and the weight of each."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from thor_formats.sampling.query import Floats, Indices

Cell = tuple[tuple[int, ...], tuple[float, ...]]


class Cells(NamedTuple):
    """Nodes and weights mean nothing where a point is not ``inside``, but the nodes exist."""

    inside: NDArray[np.bool_]
    nodes: tuple[Indices, ...]
    weights: tuple[Floats, ...]


class Locator(Protocol):
    """Nodes are numbered row by row."""

    nbytes: int

    def one(self, lat: float, lon: float) -> Cell | None: ...

    def many(self, lat: Floats, lon: Floats) -> Cells: ...


def bilinear(s: Any, t: Any) -> tuple[Any, ...]:
    """The weights of the corners (0, 0), (1, 0), (0, 1) and (1, 1), for numbers or arrays."""
    both = s * t
    return 1 - s - t + both, s - both, t - both, both
