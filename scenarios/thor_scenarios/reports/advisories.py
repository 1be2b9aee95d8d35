"""SIGMETs and AIRMETs that aviationweather.gov has already drawn."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from thor_formats.errors import FormatError
from thor_scenarios.reports import bulletins, cells, geometry, wording
from thor_scenarios.reports.drawn import geometry_outlines
from thor_scenarios.reports.model import Advisory, Harvest, Hazard, Position, Shape, Vertices
from thor_scenarios.reports.places import UnplacedError, bounded_by_region, outlines_in
from thor_scenarios.reports.rows import LATITUDE, LONGITUDE, Row, object_row

MARKS = ("airsigmettype", "rawairsigmet", "rawsigmet")

_ASH_OR_CYCLONE = (Hazard.VOLCANIC_ASH, Hazard.TROPICAL_CYCLONE)


def read_rows(rows: Iterable[Row], harvest: Harvest) -> None:
    """Domestic or international records, from CSV, XML, JSON or GeoJSON."""
    for row in rows:
        with row:
            _read_row(row, harvest)


def row_outlines(row: Row, harvest: Harvest) -> list[Vertices]:
    """The area of a record, in whichever way its format lists points."""
    if row.get("geometry"):
        return geometry_outlines(row.get("geometry"), row, harvest)
    points = row.get("lonlatpoints", "points", "coords") or []
    if isinstance(points, str):
        pairs = (pair.partition(":") for pair in points.split(";") if pair.strip())
        points = [{"lon": lon, "lat": lat} for lon, _, lat in pairs]
    if not isinstance(points, list):
        raise FormatError(f"the points are {cells.shown(points)}, not a list. Download the file again.")
    several = points and all(isinstance(part, list) for part in points)
    rings = [[_position(each) for each in ring] for ring in (points if several else [points])]
    return [
        outline
        for ring in rings
        for outline in (
            [geometry.point(ring[0])] if len(set(ring)) == 1 else geometry.area(_mended(ring, harvest))
        )
    ]


def _mended(ring: list[Position], harvest: Harvest) -> list[Position]:
    """Some cache files put the first point in again part of the way round, which pinches off real area."""
    if ring[:1] != ring[-1:] or ring[:1] * 2 == ring[-2:] or not set(ring[:1]) & set(ring[1:-1]):
        return ring
    harvest.warn("outlines that returned to their first point part of the way round were mended.")
    return [ring[0], *(point for point in ring if point != ring[0])]


def _position(point: Any) -> Position:
    row = object_row(point, "")
    return cells.degrees(row.get(*LATITUDE), "a latitude"), cells.degrees(row.get(*LONGITUDE), "a longitude")


def _read_row(row: Row, harvest: Harvest) -> None:
    if "validtimeto" not in row.cells and row.line and len(row.cells) == 1:
        harvest.skip("a line that is not a record", row.line)
        return
    text = wording.tidied(str(row.get("rawtext", "rawairsigmet", "rawsigmet") or ""))
    words = wording.flattened(text)
    stated = str(row.get("airsigmettype") or "SIGMET").upper()
    if stated == "OUTLOOK":
        harvest.skip(bulletins.AN_OUTLOOK, row.line)
        return
    if not row.cells.keys() & set(MARKS):
        raise FormatError("the record is cut short. Download the file again.")
    if stated not in wording.VALUES:
        raise FormatError(f"the type is {cells.shown(stated)}. It must be SIGMET, AIRMET or OUTLOOK.")
    begins = cells.instant(row.get("validtimefrom"), "the start of validity")
    ends = cells.instant(row.get("validtimeto"), "the end of validity")
    if wording.is_test(words):
        harvest.skip(bulletins.A_TEST, row.line)
        return
    issue, hazard = wording.register(words, begins, harvest), _hazard(row, words)
    if re.search(r"SIGMET[ .]+NONE", words):
        harvest.skip(bulletins.NONE_IN_FORCE, row.line)
    elif wording.cancels(words):
        harvest.skip(bulletins.A_CANCELLATION, row.line)
    elif ends <= begins:
        harvest.skip(bulletins.NO_PERIOD, row.line)
    elif hazard in _ASH_OR_CYCLONE and _is_forecast_twin(row, words):
        harvest.skip("the forecast position of an ash cloud or cyclone", row.line)
    else:
        kind: Advisory = "AIRMET" if stated == "AIRMET" else "SIGMET"
        base, top, above = wording.Heights() if hazard in wording.NEAR_THE_GROUND else _heights(row, words)
        shape = Shape(
            begins,
            ends,
            wording.VALUES[kind],
            text,
            base=base,
            top=top,
            tops_above=above,
            advisory=kind,
            hazard=hazard,
            issue=issue,
        )
        try:
            harvest.add(shape, _outlines(row, words, harvest))
        except UnplacedError as reason:
            bulletins.keep_unplaced(shape, str(reason), harvest)


def _is_forecast_twin(row: Row, words: str) -> bool:
    """SIGMET 7 comes again as 7F, with the outline that it will have at its end."""
    series = str(row.get("seriesid")).upper()
    return re.search(r"\dF$", series) is not None and f"SIGMET {series} " not in words


def _outlines(row: Row, words: str, harvest: Harvest) -> list[Vertices]:
    """The record's area, or else that of its words. One office's slip must not refuse the whole world's."""
    drawing = row.get("geometry")
    is_line = row.get("geom") == "LINE" or (isinstance(drawing, dict) and drawing.get("type") == "LineString")
    try:
        outlines, fault = [] if is_line else row_outlines(row, harvest), "the record has no area"
    except FormatError:
        outlines, fault = [], "one of its points is garbled"
    if any(len(outline) > 1 for outline in outlines):
        return outlines
    try:
        return outlines_in(words, harvest.options.navaids or {})
    except UnplacedError:
        if bounded_by_region(words):
            raise
    if not outlines:
        raise UnplacedError(fault)
    return outlines


def _hazard(row: Row, words: str) -> Hazard:
    # Mountain waves, surface wind and wind shear are all filed under TURB.
    if "MTW" in str(row.get("qualifier")).split():
        return Hazard.MOUNTAIN_WAVE
    title = re.search(r"\bAIRMET ([A-Z ]{2,20})\.\.\.|\b(LLWS) POTENTIAL", words)
    names = [title[1] or title[2] if title else "", str(row.get("hazardtype", "hazard")).upper(), words]
    return next((found for found in map(wording.hazard_in, names) if found != Hazard.OTHER), Hazard.OTHER)


def _heights(row: Row, words: str) -> wording.Heights:
    def stated(*names: str) -> list[float]:
        return [feet for name in names if (feet := cells.feet(row.get(name), name)) is not None]

    bases = stated("minftmsl", "altitudeminftmsl", "altitudelow1", "altitudelow2", "base")
    tops = stated("maxftmsl", "altitudemaxftmsl", "altitudehi1", "altitudehi2", "top")
    written = wording.heights_in(words)
    # TOPS ABV FL450 comes as 45,000 and 60,000, the second only standing for "above".
    top = written.top if written.tops_above else max(tops, default=written.top)
    return wording.layer_between(min(bases, default=written.base), top, written.tops_above)
