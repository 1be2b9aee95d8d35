"""WDSS-II: grids, wind fields, contours and tables, under one index."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from thor_formats import wdss2
from thor_formats.catalogue import is_metar
from thor_formats.wdss2 import Attribute, Column, Location
from thor_formats.wdss2.header import DIMENSIONLESS
from thor_formats.wdss2.index import INDEX_NAME
from thor_scenarios.export.features import Feature, Survey, feature_steps, is_radar
from thor_scenarios.export.job import Job, Step
from thor_scenarios.export.lattice import Lattice
from thor_scenarios.export.raster import rasters
from thor_scenarios.export.regrid import interpolation, reordering
from thor_scenarios.export.shapes import wrap

_UNITS = {"m/s": "MetersPerSecond", "K": "Kelvin", "level": DIMENSIONLESS}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_NOWHERE = Location(0.0, 0.0)
_MISSING = "-99900"


def write_wdss2(job: Job) -> None:
    """Write a product's files, and add them to the index."""
    if job.info.type == "gridded":
        products = _gridded(job)
    elif job.info.type == "region" and not is_metar(job.info.name):
        products = _regions(job)
    else:
        job.form = "DataTable"
        products = (_table(job, step, features) for step, features in feature_steps(job))
    earlier = _indexed(job.folder)
    index = wdss2.write_archive(products, job.folder)
    _write_index([*earlier, *_indexed(job.folder)], index)


def extend_index(staging: Path, folder: Path, leaving: set[Path]) -> None:
    """Carry the records of the folder's index into the new one, but for the files that are leaving."""
    if (staging / INDEX_NAME).exists():
        kept = [record for record in _indexed(folder) if record.path not in leaving]
        _write_index([*kept, *_indexed(staging)], staging / INDEX_NAME)


def _indexed(folder: Path) -> Sequence[wdss2.IndexRecord]:
    return wdss2.read_index(folder / INDEX_NAME).records if (folder / INDEX_NAME).exists() else ()


def _write_index(records: list[wdss2.IndexRecord], path: Path) -> None:
    wdss2.write_index(sorted(records, key=lambda record: (record.time, record.name, record.subtype)), path)


def _gridded(job: Job) -> Iterator[wdss2.Product]:
    wind = job.info.value_type == "wind"
    job.form = "WindField" if wind else "LatLonGrid"
    has_cells = min(job.grid.shape) > 1
    regridding = reordering(job.grid) if has_cells else None
    if (
        has_cells
        and not regridding
        and (regridding := interpolation(job.grid, job.resolution, job.info.name))
    ):
        job.form += f", regridded to {regridding.lattice}"
    if regridding is None:
        job.form = "DataTable, as its grid covers no area"
        yield from (_point_table(job, step) for step in job.steps())
        return
    subtypes = _subtypes(job, job.altitudes())
    for step in job.steps():
        for altitude, values in job.levels(step.value).items():
            head = _grid_head(job, step, regridding.lattice, altitude, subtypes[altitude])
            if wind:
                u, v = (regridding.apply(values[..., part]) for part in (0, 1))
                yield wdss2.WindField(name=job.stem, u=u, v=v, units=_units(job), **head)
            else:
                yield wdss2.LatLonGrid(
                    name=job.stem, values=regridding.apply(values), units=_units(job), **head
                )


def _regions(job: Job) -> Iterator[wdss2.Product]:
    """Areas become a grid, unless that would lose their text or altitudes. Radar is always a grid."""
    survey = Survey(job)
    plain = not survey.has_text and (bool(survey.levels) or not survey.has_altitude)
    lattice = None
    if survey.has_areas and (plain or is_radar(job.info)):
        lattice = survey.extent.lattice(job.resolution, job.info.name)
        job.form = f"{'Reflectivity in dBZ' if survey.dbz else 'LatLonGrid'}, {lattice}"
        if is_radar(job.info) and not survey.dbz:
            job.notes.append("values are kept as they are, since some have no dBZ in the legend")
        if survey.has_altitude and not survey.levels:
            job.notes.append("the altitudes of regions are left out (GeoJSON and netCDF keep them)")
    outlined = lattice is None and (survey.has_areas or not survey.has_points)
    forms = [job.form, "Contours" * outlined, "DataTable" * survey.has_points]
    job.form = "; ".join(filter(None, forms))
    for step, features in feature_steps(job):
        areas = [feature for feature in features if feature.is_area]
        if lattice:
            yield from _region_grids(job, step, areas, survey, lattice)
        if outlined:
            yield _contours(job, step, areas)
        if survey.has_points:
            yield _table(job, step, [feature for feature in features if not feature.is_area])


def _region_grids(
    job: Job, step: Step, areas: list[Feature], survey: Survey, lattice: Lattice
) -> Iterator[wdss2.LatLonGrid]:
    dbz = survey.dbz
    subtypes = _subtypes(job, survey.levels or [0.0])
    for (altitude, subtype), raster in zip(
        subtypes.items(), rasters(job, areas, survey, lattice), strict=True
    ):
        head = _grid_head(job, step, lattice, altitude, subtype)
        values = raster.of(lambda area: dbz[area.value or 0] if dbz else area.value, "f4", np.nan)
        name, units = job.stem, _units(job)
        if dbz:
            name, units = name.replace("NEXRAD", "Reflectivity", 1), "dBZ"
            head["attributes"]["ColorMap"] = Attribute("Reflectivity")
        yield wdss2.LatLonGrid(name=name, values=values, units=units, sparse=True, **head)


def _subtypes(job: Job, altitudes: Sequence[float]) -> dict[float, str]:
    """Heights in kilometres, as WDSS-II names levels; with every digit if two would share a name."""
    short = {altitude: f"{job.metres(altitude) / 1000:05.2f}" for altitude in altitudes}
    if len(set(short.values())) == len(short):
        return short
    return {altitude: str(job.metres(altitude) / 1000) for altitude in altitudes}


def _head(job: Job, step: Step, subtype: str) -> dict[str, Any]:
    minutes = (step.end - step.start).total_seconds() / 60
    attributes = {"SubType": Attribute(subtype), "ExpiryInterval": Attribute(f"{minutes:.10g}", "Minutes")}
    facts = {"Legend": job.info.legend, "Source": "; ".join(job.info.sources)}
    attributes |= {name: Attribute(_text(job, fact)) for name, fact in facts.items() if fact}
    return {"time": step.start, "origin": _NOWHERE, "attributes": attributes}


def _grid_head(job: Job, step: Step, lattice: Lattice, altitude: float, subtype: str) -> dict[str, Any]:
    return _head(job, step, subtype) | {
        "origin": Location(lattice.north, lattice.west, job.metres(altitude)),
        "lat_spacing": lattice.lat_spacing,
        "lon_spacing": lattice.lon_spacing,
    }


def _contours(job: Job, step: Step, areas: list[Feature]) -> wdss2.Contours:
    contours = []
    for area in areas:
        height = job.metres(area.altitude) if math.isfinite(area.altitude) else 0.0
        lat, lon = area.vertices[:, 0], wrap(area.vertices[:, 1])
        points = [Location(*point, height) for point in zip(lat.tolist(), lon.tolist(), strict=True)]
        if points[0] != points[-1]:
            points.append(points[0])
        facts = {name: Attribute(one.values[0], one.units) for name, one in _columns(job, [area]).items()}
        contours.append(
            wdss2.Contour(name=job.stem, time=step.start, origin=points[0], attributes=facts, points=points)
        )
    return wdss2.Contours(name=job.stem, contours=contours, **_head(job, step, "contours"))


def _table(job: Job, step: Step, features: list[Feature]) -> wdss2.DataTable:
    job.count("areas reduced to their first vertex", sum(feature.is_area for feature in features))
    positions = np.array([feature.position for feature in features]).reshape(-1, 2)
    columns = _places(positions[:, 0], positions[:, 1]) | _columns(job, features)
    return wdss2.DataTable(name=job.stem, columns=columns, **_head(job, step, "table"))


def _columns(job: Job, features: list[Feature]) -> dict[str, Column]:
    """All about features but their places."""
    columns = {}
    if is_metar(job.info.name):
        columns["Station"] = Column([feature.station or "" for feature in features])
    if job.info.type == "region":
        columns["Value"] = Column([str(feature.value) for feature in features], _units(job))
        columns["Altitude"] = _altitudes(job, (feature.altitude for feature in features))
    if job.info.vertical == "layer":
        columns["Base"] = _altitudes(job, (feature.base for feature in features))
        columns["Top"] = _altitudes(job, (feature.altitude for feature in features))
    return columns | {"Text": Column([_text(job, feature.text) for feature in features])}


def _point_table(job: Job, step: Step) -> wdss2.DataTable:
    """A row for each point and altitude, for the likes of a profiler."""
    altitudes, lat, lon = step.value.altitudes, job.grid.lat.ravel(), wrap(job.grid.lon.ravel())
    columns = _places(np.tile(lat, len(altitudes)), np.tile(lon, len(altitudes)))
    columns["Altitude"] = _altitudes(job, np.repeat(altitudes, len(lat)))
    names = ["U", "V"] if job.info.value_type == "wind" else ["Value"]
    for name, values in zip(names, step.value.values.reshape(-1, len(names)).T, strict=True):
        columns[name] = _numbers(values, _units(job))
    return wdss2.DataTable(name=job.stem, columns=columns, **_head(job, step, "table"))


def _places(lat: Iterable[float], lon: Iterable[float]) -> dict[str, Column]:
    return {"Latitude": _numbers(lat, "Degrees"), "Longitude": _numbers(lon, "Degrees")}


def _altitudes(job: Job, altitudes: Iterable[float]) -> Column:
    return _numbers(altitudes, "Feet" if job.info.altitude_units == "ft" else "Meters")


def _numbers(numbers: Iterable[float], units: str) -> Column:
    return Column([str(number) if math.isfinite(number) else _MISSING for number in numbers], units)


def _units(job: Job) -> str:
    units = job.info.units or DIMENSIONLESS
    return _UNITS.get(units, units)


def _text(job: Job, text: str) -> str:
    fit, changes = _NOT_XML.subn("\ufffd", text)
    job.count("control characters replaced, as XML cannot hold them", changes)
    return fit
