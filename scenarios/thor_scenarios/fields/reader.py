"""What the reader of each format provides, and what they share."""

from __future__ import annotations

import hashlib
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from thor_formats.errors import FormatError
from thor_scenarios.fields.levels import Level
from thor_scenarios.fields.model import Degrees, Hints, Ref, Values
from thor_scenarios.fields.quantities import classify

DAMAGED = "The file is cut short or damaged; download it again."
_STAMP = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)[-_T]?(\d\d)[-_:]?(\d\d)(?:[-_:]?(\d\d))?(?!\d)"
)


@dataclass(frozen=True)
class Source:
    """The decompressed content of a file, or of a member of a zip file."""

    data: bytes
    path: Path
    member: str | None
    hints: Hints

    @property
    def name(self) -> str:
        """For errors."""
        return f"{self.path}: {self.member}" if self.member else str(self.path)

    @property
    def file_name(self) -> str:
        return Path(self.member or self.path).name


class Layer(NamedTuple):
    """A field in the file's own units and longitudes. The values are the caller's to change."""

    values: Values
    lat: Degrees
    lon: Degrees
    x_direction: int = 0
    """For a wind that follows the grid, 1 if x rises along a row and -1 if it falls."""


class Reader(ABC):
    """One open file. What must be closed afterwards goes on ``resources``."""

    format: str

    def __init__(self, source: Source, resources: ExitStack) -> None:
        self.source = source
        self.resources = resources

    @staticmethod
    @abstractmethod
    def recognise(data: bytes) -> bool:
        """Whether content is of this format. It needs no optional library."""

    @abstractmethod
    def scan(self) -> Iterator[Ref]:
        """Every field, in the file's order."""

    @abstractmethod
    def read(self, ref: Ref) -> Iterable[Layer]:
        """A layer for each of ``ref.levels``."""

    def error(self, problem: str, offset: int | None = None) -> FormatError:
        return FormatError(problem, source=self.source.name, offset=offset)

    def ref(
        self, names: Iterable[str], units: str, time: datetime | None, level: Level, **details: Any
    ) -> Ref:
        """A reference under the first of ``names``. They decide its quantity, unless ``details`` do."""
        known = tuple(dict.fromkeys(filter(None, names)))
        quantity, rank = classify(known, units)
        details = {"format": self.format, "quantity": quantity, "rank": rank, **details}
        return Ref(
            path=self.source.path,
            member=self.source.member,
            hints=self.source.hints,
            name=known[0],
            aliases=known[1:],
            stored_units=units,
            time=time or self._time_from_elsewhere(),
            level=level,
            **details,
        )

    def hinted_level(self, otherwise: Level) -> Level:
        altitude_ft = self.source.hints.altitude_ft
        return otherwise if altitude_ft is None else Level("altitude", altitude_ft)

    def _time_from_elsewhere(self) -> datetime:
        if named := time_in_name(self.source.file_name):
            return named
        if self.source.hints.time is None:
            raise self.error(
                "neither the file nor its name says when it is valid. "
                "Give `time` in the recipe, or put it in the name as YYYYMMDD-HHMM."
            )
        return self.source.hints.time


def time_in_name(name: str) -> datetime | None:
    """The time that a file's name gives as YYYYMMDD-HHMM, with any usual punctuation and perhaps seconds."""
    if stamp := _STAMP.search(name):
        with suppress(ValueError):
            return utc(*map(int, stamp.groups("0")))
    return None


def utc(*parts: Any) -> datetime:
    """A time from its year, month, day and so on."""
    year, month, day, hour, minute, second = (*parts, 0)[:6]
    return datetime(year, month, day, hour, minute, second, tzinfo=UTC)


def as_values(numbers: ArrayLike) -> Values:
    """Masked numbers become NaN."""
    return np.asarray(np.ma.filled(np.ma.asarray(numbers).astype(np.float32), np.nan))


def grid_name(*definition: Any) -> str:
    """A short name that only equal definitions share."""
    return hashlib.sha256(b"".join(np.asarray(part).tobytes() for part in definition)).hexdigest()[:12]
