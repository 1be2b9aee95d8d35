"""What a build tells of itself."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path


@dataclass(frozen=True)
class Gap:
    """A stretch of the scenario with no fresh source. With ``held``, older weather stays in force."""

    start: datetime
    end: datetime
    held: bool
    site: str | None = None
    """The radar of a mosaic that it concerns."""


@dataclass(frozen=True)
class BuiltProduct:
    """``every`` is in seconds. ``skipped`` gives the reason for each file that was left out."""

    name: str
    type: str
    steps: int
    every: float
    sources: tuple[str, ...]
    gaps: tuple[Gap, ...]
    skipped: dict[str, str]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class BuildReport:
    """``path`` is the descriptor. There is no ``start`` if no source has a time. ``duration`` is seconds."""

    path: Path
    id: str
    start: datetime | None
    duration: float
    products: tuple[BuiltProduct, ...]
    notes: tuple[str, ...]
