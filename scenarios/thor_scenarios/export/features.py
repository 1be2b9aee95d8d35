"""Region and Text records as one kind of thing: features, each with a place if it has one."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from thor_formats import ProductInfo, Region
from thor_formats.catalogue import is_metar
from thor_formats.stations import station_of, station_position
from thor_formats.thor.regions import volumes
from thor_scenarios.contouring import NEXRAD_DBZ
from thor_scenarios.export.job import Job, Step
from thor_scenarios.export.lattice import Extent
from thor_scenarios.export.shapes import shape_of, wrap

# The first number, so that "18 to 30 dBZ" gives the threshold.
_DBZ_LABEL = re.compile(r"(-?\d+(?:\.\d+)?)(?:\s*(?:-|\u2013|to)\s*-?[\d.]+)?\+?\s*dBZ", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Feature:
    """Altitudes are in the product's units, and NaN if there is none. That of a layer is its top."""

    text: str
    vertices: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 2)))
    value: int | None = None
    altitude: float = math.nan
    base: float = math.nan
    station: str | None = None

    @cached_property
    def shape(self) -> BaseGeometry | None:
        return shape_of(self.vertices)

    @property
    def is_area(self) -> bool:
        return len(self.vertices) > 1

    @property
    def position(self) -> tuple[float, float]:
        """The latitude and longitude of the first vertex, or NaN."""
        if not len(self.vertices):
            return math.nan, math.nan
        return float(self.vertices[0, 0]), float(wrap(self.vertices[0, 1:])[0])


def feature_steps(job: Job) -> Iterator[tuple[Step, list[Feature]]]:
    """Each step of a Region or Text product, with its features."""
    for step in job.steps():
        features = _features(job.info, step.value)
        if job.info.type == "region":
            lacking = sum(not np.isfinite(region.vertices).all() for region in step.value)
            job.count("regions that lost vertices with no position", lacking)
        if is_metar(job.info.name):
            unplaced = sum(not len(feature.vertices) for feature in features)
            job.count("reports written without a position, as their station is not known", unplaced)
        yield step, features


def _features(info: ProductInfo, value: str | Sequence[Region]) -> list[Feature]:
    reports = is_metar(info.name)
    if isinstance(value, str):
        if reports:
            return [_report(line.strip()) for line in value.splitlines() if line.strip()]
        return [Feature(value)]
    features = []
    for region, twin in volumes(value, layered=info.vertical == "layer"):
        base, top = (math.nan, region.altitude) if twin is None else sorted((region.altitude, twin.altitude))
        vertices = region.vertices[np.isfinite(region.vertices).all(axis=1)]
        station = station_of(region.text) if reports else None
        features.append(Feature(region.text, vertices, region.value, top, base, station))
    return features


def _report(text: str) -> Feature:
    station = station_of(text)
    position = station_position(station) if station else None
    return Feature(text, np.array(position or (), float).reshape(-1, 2), station=station)


class Survey:
    """What all the steps of a Region product hold, which decides the form and size of its output."""

    def __init__(self, job: Job) -> None:
        self.extent = Extent()
        self.values: set[int] = set()
        self.levels: list[float] = []
        self.has_areas = self.has_points = self.has_text = self.has_altitude = False
        """``has_points`` counts regions with no place too; ``has_text`` only areas."""
        self._info = job.info
        for value in job.preview():
            self._add(_features(job.info, value))

    def _add(self, features: list[Feature]) -> None:
        areas = [feature for feature in features if feature.is_area]
        self.has_areas |= bool(areas)
        self.has_points |= len(areas) < len(features)
        self.has_text |= any(area.text for area in areas)
        self.has_altitude |= any(abs(feature.altitude) > 0 for feature in features)
        self.values.update(feature.value for feature in features if feature.value is not None)
        if self._info.vertical == "levels":
            altitudes = (feature.altitude for feature in features if math.isfinite(feature.altitude))
            self.levels = sorted({*self.levels, *altitudes})
        shapes = [feature.shape for feature in features if feature.shape is not None]
        self.extent.add(shapely.bounds(shapely.get_parts(shapes)))

    @property
    def dbz(self) -> dict[int, float] | None:
        """The reflectivity at which each value begins, if this is radar and every value has one."""
        info = self._info
        if not is_radar(info):
            return None
        if (info.units or "").lower() == "dbz":
            return {value: float(value) for value in self.values}
        found = {value: _DBZ_LABEL.search(label) for value, label in info.labels.items()}
        stated = {value: float(match[1]) for value, match in found.items() if match}
        table = stated or dict(enumerate(map(float, NEXRAD_DBZ), 1))
        return table if self.values <= table.keys() else None


def is_radar(info: ProductInfo) -> bool:
    return info.name.partition("_")[0] == "NEXRAD"
