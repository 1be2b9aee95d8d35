"""Shapes that people draw or list: GeoJSON, and tables of points."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from difflib import get_close_matches
from typing import Any

from thor_formats.errors import FormatError
from thor_scenarios.reports import cells, geometry
from thor_scenarios.reports.model import Harvest, Position, Shape, Vertices
from thor_scenarios.reports.rows import LATITUDE, LOCAL_TIME, LONGITUDE, Row, key, object_row

AN_OPEN_LINE = "an open line encloses no area"

_FROM = ("validfrom", "validtimefrom", "start", "starttime", "begin", "onset")
_TO = ("validto", "validtimeto", "validuntil", "end", "endtime", "until", "expire", "expires")
_IN_UTC = ("timeutc", "datetimeutc", "utc", "ztime", "epoch")
_TIME = ("time", "validtime", "valid", "datetime", "timestamp", *_IN_UTC)
_DATE = ("date", "dateutc", "zday")
_TIME_PARTS = (("year",), ("month",), ("day",), ("hour",), ("minute", "min"), ("second", "sec"))
_VALUE = ("value", "level", "severity", "intensity", "count", "totalcount")
_TEXT = ("text", "label", "name", "description")
_SEVERITIES = {"light": 1, "lgt": 1, "moderate": 2, "mod": 2, "severe": 3, "sev": 3, "heavy": 3, "extreme": 4}
_FEET_IN = {"": 1.0, "ft": 1.0, "kft": 1000.0, "m": 1 / 0.3048, "km": 1000 / 0.3048}
_MILES_IN = {"nm": 1.0, "km": 1 / 1.852, "m": 1 / 1852}
_LIKE_A_TIME = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T ]\d\d?:\d\d")
_MAX_NESTING = 8
_FRAMES = "drawn"


def read_geojson(document: Any, harvest: Harvest) -> None:
    """A feature collection, a feature or a bare geometry; or a list of them."""
    rows = list(_features(document, harvest))
    check_value_name({name for row in rows for name in row.cells} - {"geometry"}, harvest)
    for row in rows:
        with row:
            drawing = row.get("geometry")
            outlines = [] if drawing is None else geometry_outlines(drawing, row, harvest)
            shape = _shape(row, bool(outlines) and all(len(each) == 1 for each in outlines), harvest)
            harvest.add(shape, [shape.vertices] if drawing is None else outlines)
    _note_timeless(harvest)


def read_points(rows: Iterable[Row], names: Iterable[str], harvest: Harvest) -> None:
    """A point a row."""
    check_value_name(set(names), harvest)
    timed = not set(names).isdisjoint([*_TIME, *_DATE])
    for row in rows:
        with row:
            lat, lon = row.get(*LATITUDE), row.get(*LONGITUDE)
            if lat is None or lon is None:
                harvest.skip("the row has no position", row.line)
            elif timed and row.get(*_TIME, *_DATE, *_FROM, *_TO, LOCAL_TIME) is None:
                harvest.skip("the row has no time", row.line)
            else:
                position = cells.degrees(lat, "the latitude"), cells.degrees(lon, "the longitude")
                outlines = _spot(position, row)
                harvest.add(_shape(row, all(len(each) == 1 for each in outlines), harvest), outlines)
    _note_timeless(harvest)


def value_of(row: Row, harvest: Harvest) -> int:
    """The value that the recipe names, else one under a usual name, else 1."""
    name = harvest.options.value
    cell = row.get(key(name)) if name else row.get(*_VALUE)
    if cell is None:
        if name:
            harvest.warn(f"some shapes have no {name!r}, and were given the value 1.")
        return 1
    return _SEVERITIES.get(str(cell).lower()) or whole(cells.quantity(cell, name or "the value"), harvest)


def whole(value: float, harvest: Harvest) -> int:
    """A region's value is a 32-bit integer."""
    if abs(value) > 2**31 - 1:
        raise FormatError(f"the value {value:g} does not fit a region's 32 bits. Scale it down.")
    if value != round(value):
        harvest.warn("values were rounded, because a region's value is a whole number.")
    return round(value)


def check_value_name(names: set[str], harvest: Harvest) -> None:
    wanted = harvest.options.value
    if wanted and key(wanted) not in names and names:
        close = get_close_matches(key(wanted), names, 1)
        advice = f"Did you mean {close[0]!r}?" if close else "Name one of those as `value`."
        raise FormatError(f"there is no {wanted!r}. The file has {', '.join(sorted(names))}. {advice}")


def _note_timeless(harvest: Harvest) -> None:
    if any(shape.valid_from is None and shape.valid_to is None for shape in harvest.shapes):
        harvest.warn("shapes with no time, valid_from or valid_to are in force throughout.")


def _features(document: Any, harvest: Harvest) -> Iterator[Row]:
    count = 0
    for part in document if isinstance(document, list) else [document]:
        collection = isinstance(part, dict) and isinstance(part.get("features"), list)
        shared = {}
        if collection:
            _check_datum(part.get("crs"))
            # A collection of one instant may give its time once.
            given = {**object_row(part, "").cells, **object_row(part.get("properties"), "").cells}
            shared = {name: given[name] for name in (*_FROM, *_TO, *_TIME) if name in given}
            if not part["features"] and (cleared := _beginning(Row(shared))):
                harvest.add_frame(_FRAMES, cleared)
        for feature in part["features"] if collection else [part]:
            count += 1
            if not isinstance(feature, dict):
                raise FormatError(f"feature {count} is {cells.shown(feature)}, not an object. Correct it.")
            row = object_row(feature.get("properties"), f"feature {count}")
            drawing = feature.get("geometry") if {"geometry", "properties"} & feature.keys() else feature
            yield replace(row, cells={**shared, **row.cells, "geometry": drawing})


def _check_datum(system: object) -> None:
    if system and not re.search("CRS:?84|4326|4269|4258|4979", str(system)):
        raise FormatError("the coordinates are projected. Export them again as WGS 84 (EPSG:4326).")


def geometry_outlines(drawing: Any, row: Row, harvest: Harvest, depth: int = 0) -> list[Vertices]:
    """The outlines of a GeoJSON geometry. ``row`` may give a point a radius, or a line a width."""
    match drawing:
        case {"geometries": [*parts]} if depth < _MAX_NESTING:
            pass
        case {"type": "MultiPoint" | "MultiLineString" | "MultiPolygon" as kind, "coordinates": [*many]}:
            parts = [{"type": kind.removeprefix("Multi"), "coordinates": each} for each in many]
        case {"type": "Point", "coordinates": []}:
            harvest.skip("the point has no position")
            return []
        case {"type": "Point", "coordinates": position}:
            return _spot(_positions([position])[0], row)
        case {"type": "LineString", "coordinates": line}:
            return _line(_positions(line), row, harvest)
        case {"type": "Polygon", "coordinates": [*rings]}:
            shell, *holes = map(_positions, rings or [[]])
            return enclosed(shell, holes, harvest)
        case _:
            raise FormatError(
                f"{cells.shown(drawing)} is not a GeoJSON geometry. Give a type, such as Polygon, "
                "and its coordinates."
            )
    return [outline for part in parts for outline in geometry_outlines(part, row, harvest, depth + 1)]


def enclosed(shell: Any, holes: Any, harvest: Harvest) -> list[Vertices]:
    """The outlines of an area; if it has none, that is noted."""
    outlines = geometry.area(shell, holes)
    if not outlines:
        harvest.skip(geometry.NO_AREA)
    return outlines


def _positions(coordinates: Any) -> list[Position]:
    try:
        if all(isinstance(position, list) for position in coordinates):
            return [(float(lat), float(lon)) for lon, lat, *_ in coordinates]
    except (TypeError, ValueError, OverflowError):
        pass
    raise FormatError(
        f"{cells.shown(coordinates)} is not a list of [longitude, latitude]. Check the depth of the brackets."
    )


def _spot(position: Position, row: Row) -> list[Vertices]:
    radius = _miles(row, "radius")
    return geometry.circle(position, radius) if radius else [geometry.point(position)]


def _line(line: list[Position], row: Row, harvest: Harvest) -> list[Vertices]:
    if width := _miles(row, "width"):
        return geometry.corridor(line, width)
    if line[:1] == line[-1:]:
        return enclosed(line, (), harvest)
    harvest.skip(f"{AN_OPEN_LINE}; give it a width_nm")
    return []


def _miles(row: Row, name: str) -> float | None:
    for unit, miles in _MILES_IN.items():
        if (cell := row.get(name + unit)) is not None:
            return cells.quantity(cell, f"the {name}") * miles
    return None


def _height(row: Row, *names: str) -> float | None:
    for unit, feet in _FEET_IN.items():
        height = cells.feet(row.get(*(name + unit for name in names)), f"the {names[0]}")
        if height is not None:
            return height * feet
    level = row.get(*(f"{name}fl" for name in names))
    return None if level is None else cells.feet(f"FL{str(level).upper().removeprefix('FL')}", "the level")


def _shape(row: Row, is_point: bool, harvest: Harvest) -> Shape:
    begins, ends = (
        None if (cell := row.get(*names)) is None else cells.instant(cell, what)
        for names, what in ((_FROM, "valid_from"), (_TO, "valid_to"))
    )
    issue = None
    if begins is None and (begins := _instant(row)) and ends is None:
        if is_point:
            ends = begins + harvest.options.linger
        else:
            issue = harvest.add_frame(_FRAMES, begins)
    if begins is None or (ends is None and issue is None):
        _note_unread_times(row, harvest)
    if begins and ends and ends <= begins:
        raise FormatError("valid_to is not after valid_from. Correct one of them.")
    base, top = _height(row, "base", "bottom", "floor"), _height(row, "top", "tops")
    if base is not None and top is not None and top < base:
        raise FormatError(f"the top, {top:g} ft, is under the base, {base:g} ft. Correct one of them.")
    text = row.cells.get("text", row.get(*_TEXT))
    return Shape(
        begins,
        ends,
        value_of(row, harvest),
        "" if text is None else str(text).encode(errors="replace").decode(),
        base=base,
        top=top,
        altitude=_height(row, "altitude", "alt"),
        issue=issue,
    )


def _note_unread_times(row: Row, harvest: Harvest) -> None:
    for name, cell in row.cells.items():
        if isinstance(cell, str) and _LIKE_A_TIME.match(cell) and name not in (*_FROM, *_TO, *_TIME, *_TEXT):
            harvest.warn(f"the times in {name!r} are not used. Name it time, valid_from or valid_to.")


def _beginning(row: Row) -> datetime | None:
    stated = row.get(*_FROM)
    return _instant(row) if stated is None else cells.instant(stated, "valid_from")


def _instant(row: Row) -> datetime | None:
    date, time = row.get(*_DATE), row.get(*_TIME)
    if time is None and row.get(LOCAL_TIME) is not None:
        raise FormatError(
            "the time is local. Give it under `time`, in UTC or with its offset: 2024-05-31T13:00-05:00."
        )
    if date is None and row.get("year") and row.get("day"):
        year, month, day, hour, minute, second = (str(row.get(*names) or 0) for names in _TIME_PARTS)
        date = f"{year}-{month}-{day}"
        time = time or f"{hour}:{minute:0>2}:{cells.number(second, 'the second'):09.6f}"
    if date is not None and time is not None and re.fullmatch(r"\d\d?:.*|\d{4}(\d\d)?Z?", str(time)):
        compact = re.fullmatch(r"(\d{4})(\d\d)(\d\d)", str(date))
        time = f"{'-'.join(compact.groups()) if compact else date} {time}"
    stated = date if time is None else time
    return None if stated is None else cells.instant(stated, "the time")
