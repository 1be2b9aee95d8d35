"""Graphical AIRMETs: snapshots three hours apart, as downloads or as XML bulletins."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from thor_formats.errors import FormatError
from thor_formats.safexml import local_name
from thor_scenarios.reports import cells, geometry, wording
from thor_scenarios.reports.advisories import row_outlines
from thor_scenarios.reports.bulletins import A_CANCELLATION
from thor_scenarios.reports.model import MODERATE, Ending, Harvest, Hazard, Issue, Shape, Vertices
from thor_scenarios.reports.rows import Row, xml_rows

MARKS = ("forecasthour", "forecast", "dueto")

_SNAPSHOT = timedelta(hours=3)
_AT_THE_FREEZING_LEVEL = ("FZL", "-1")
_SERIES = {Hazard.IFR: "SIERRA", Hazard.MOUNTAIN_OBSCURATION: "SIERRA", Hazard.ICING: "ZULU"}


def has_fields(names: set[str]) -> bool:
    """Anyone's drawing may have a forecast hour, or a hazard; only a drawing has a value."""
    return {"hazard", "validtime"} <= names and "value" not in names


def read_rows(rows: Iterable[Row], harvest: Harvest) -> None:
    """Records from aviationweather.gov."""
    for row in rows:
        with row:
            issued = row.get("issuetime")
            shape = _shape(row, None if issued is None else cells.instant(issued, "the issue time"), harvest)
            if shape:
                _add(shape, row_outlines(row, harvest), row, harvest)


def read_bulletin(root: Element, harvest: Harvest) -> None:
    """The Weather Service's own XML, which lists latitude first."""
    stated = next((each.text for each in root.iter() if local_name(each) == "timePosition"), None)
    issued = cells.instant(stated, "the issue time")
    for row in xml_rows(root, "usairmetrecord"):
        with row:
            if shape := _shape(row, issued, harvest):
                numbers = [cells.number(word, "a position") for word in (row.get("poslist") or "").split()]
                if len(numbers) % 2:
                    raise FormatError("a position lacks its longitude. Download the file again.")
                _add(shape, geometry.area(numbers), row, harvest)


def _add(shape: Shape, outlines: list[Vertices], row: Row, harvest: Harvest) -> None:
    harvest.add(shape, outlines)
    if not outlines:
        harvest.skip(geometry.NO_AREA, row.line)


def _shape(row: Row, issued: datetime | None, harvest: Harvest) -> Shape | None:
    name = str(row.get("hazardtypetitle", "hazardtype", "hazard")).upper()
    freezing = "FZLVL" in name or "FREEZING" in name
    hazard = wording.hazard_in(name)
    begins = cells.instant(row.get("validtime", "timeposition"), "the valid time")
    series = "ZULU" if freezing else _SERIES.get(hazard, "TANGO")
    issue = Issue(f"G-AIRMET {series}", begins.isoformat(), issued or begins)
    harvest.endings.append(Ending(issue, begins))
    if freezing:
        harvest.skip(wording.A_FREEZING_LEVEL, row.line)
        return None
    if str(row.get("status", "airmetrecordstatustitle")).upper().startswith("CAN"):
        harvest.skip(A_CANCELLATION, row.line)
        return None
    base, top = (None, None) if hazard in wording.NEAR_THE_GROUND else _heights(row)
    layer = f"{base or 0:.0f}-{top:.0f} FT" if top else None
    severity = row.get("severity", "hazardseverity", "icingrangestarttitle", "turbrangestarttitle")
    words = ["G-AIRMET", series, severity, hazard, layer, row.get("dueto"), f"VALID {begins:%d%H%M}Z"]
    text = " ".join(str(word) for word in words if word).upper()
    return Shape(
        begins,
        begins + _SNAPSHOT,
        MODERATE,
        text,
        base=base,
        top=top,
        advisory="AIRMET",
        hazard=hazard,
        issue=issue,
    )


def _heights(row: Row) -> tuple[float | None, float | None]:
    base = _height(row, "base", "lowerlimit", "altitudeminftmsl", "minftmsl")
    if base is None:
        base = _height(row, "fzlbase", "fzlaltitudeminftmsl")
    return base, _height(row, "top", "upperlimit", "altitudemaxftmsl", "maxftmsl")


def _height(row: Row, in_hundreds: str, *in_feet: str) -> float | None:
    """None too for the freezing level."""
    # Only the first that exists, even if blank: in XML a bare min_ft_msl is the freezing level's.
    cell = row.get(*[name for name in (in_hundreds, *in_feet) if name in row.cells][:1])
    feet = None if str(cell).upper() in _AT_THE_FREEZING_LEVEL else cells.feet(cell, in_hundreds)
    return 100 * feet if feet and str(row.get(in_hundreds)).isdigit() and feet < 1000 else feet
