"""Which kind of report or shape file this is, and the reader for it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from thor_formats import fcm, wdss2
from thor_formats.decoding import decode_text, sniff_text
from thor_formats.errors import FormatError
from thor_formats.fcm.summary import recognise as is_fcm
from thor_formats.files import StrPath
from thor_formats.safexml import parse_xml
from thor_scenarios.reports import advisories, bulletins, charts, drawn, gairmet, metar
from thor_scenarios.reports.model import Harvest, Items, Kind, Options, Reading
from thor_scenarios.reports.rows import (
    LATITUDE,
    LONGITUDE,
    Row,
    find_header,
    json_rows,
    key,
    parse_json,
    table_rows,
    xml_rows,
)
from thor_scenarios.reports.settling import settle

_SNIFF_BYTES = 1 << 16
_RECORD_HEAD_BYTES = 8
_MAX_ROOT_CHARACTERS = 4096
# In a table this is the column of reports, but in JSON the name under which people file a list of records.
_WRAPPER = "metar"
_XML_ROOT = re.compile(r"<(?:[\w.-]+:)?([A-Za-z][\w.-]*)")
# Even after a stray line or two: it is better refused as JSON than misread as a bulletin.
_JSON = re.compile(r'(?:.*\n){0,3}?[ \t]*(?:\{\s*"|\[\s*[\[{])')
_GEOJSON = re.compile(
    r'"type"\s*:\s*"(?:Feature(?:Collection)?|GeometryCollection|(?:Multi)?(?:Point|LineString|Polygon))"'
    r'|"coordinates"\s*:\s*\['
)


class _Format(NamedTuple):
    name: str
    kind: Kind
    read: Callable[[bytes, Harvest], None]


class _Records(NamedTuple):
    """A product that comes as CSV, XML and JSON. ``tag`` is its XML element, ``marks`` its own fields."""

    name: str
    kind: Kind
    tag: str
    marks: tuple[str, ...]
    read: Callable[[Iterable[Row], Harvest], None]


_GAIRMETS = _Records("g-airmet", "advisories", "gairmet", gairmet.MARKS, gairmet.read_rows)
_RECORDS = [
    _Records("sigmet-airmet", "advisories", "airsigmet", advisories.MARKS, advisories.read_rows),
    _GAIRMETS,
    _Records("metar", "observations", "metar", metar.RAW_COLUMNS, metar.read_rows),
]


def recognise(data: bytes) -> bool:
    """Whether decompressed content is of a kind that ``read`` takes, or refuses for a reason of its own."""
    return _format_of(data) is not None


def identify(data: bytes) -> tuple[str, Kind] | None:
    """The format and kind of decompressed content, without reading it all."""
    found = _format_of(data)
    return (found.name, found.kind) if found else None


def read(data: bytes, path: StrPath, options: Options | None = None) -> Reading:
    """The settled items of decompressed content. ``path`` names it in errors, and may hold its date."""
    harvest = Harvest(Path(path).name, options or Options())
    found = _format_of(data)
    try:
        if found is None:
            raise FormatError(
                "this is not METARs, SIGMETs, AIRMETs, GeoJSON, a table with latitude and longitude columns, "
                "WDSS-II contours or an FCM-S2 chart. Check the path."
            )
        found.read(data, harvest)
    except FormatError as error:
        error.source = str(path)
        raise
    items = settle([Items(tuple(harvest.observations), tuple(harvest.shapes), tuple(harvest.endings))])
    if gone := len(harvest.observations) + len(harvest.shapes) - len(items.observations) - len(items.shapes):
        harvest.skip("repeated, or replaced by a correction", number=gone)
    items = Items(tuple(map(metar.placed, items.observations)), items.shapes, items.endings)
    skipped, warnings = tuple(harvest.skipped.values()), tuple(harvest.warnings)
    return Reading(found.name, found.kind, items, skipped, warnings, len(harvest.stations))


def _text(data: bytes) -> str:
    return decode_text(data, source="")


def _format_of(data: bytes) -> _Format | None:
    if is_fcm(data):
        return _Format("fcm-s2", "shapes", lambda d, h: charts.read_fcm(fcm.parse(d, source=h.name), h))
    head = sniff_text(data, _SNIFF_BYTES).lstrip()
    if "\0" in head[:_RECORD_HEAD_BYTES]:
        # A Thor product file can hold the text of reports too.
        return None
    if re.fullmatch(r"\[\s*\]\s*", head):
        # What aviationweather.gov answers when nothing is in force.
        return _Format("empty-json", "nothing", lambda data, harvest: None)
    if _JSON.match(head):
        return _json_format(head)
    if re.search(r"<(?:\w+:)?G-AIRMET\s", head[:_MAX_ROOT_CHARACTERS]):
        return _Format("g-airmet-bulletin", "advisories", _read_gairmet_bulletins)
    if head.startswith("<"):
        return _xml_format(head)
    if table := _table_format(sniff_text(data, _SNIFF_BYTES)):
        return table
    if bulletins.has_advisories(head):
        return _Format("sigmet-airmet-bulletin", "advisories", lambda d, h: bulletins.read_text(_text(d), h))
    if metar.has_reports(head):
        return _Format("metar-text", "observations", lambda d, h: metar.read_text(_text(d), h))
    return None


def _records_with(names: set[str]) -> _Records | None:
    found = (records for records in _RECORDS if names.intersection(records.marks))
    return next((each for each in found if each is not _GAIRMETS or gairmet.has_fields(names)), None)


def _json_format(head: str) -> _Format | None:
    records = _records_with({key(name) for name in re.findall(r'"(\w{1,40})"\s*:', head)} - {_WRAPPER})
    if records:
        return _Format(
            f"{records.name}-json",
            records.kind,
            lambda d, h: records.read(json_rows(parse_json(_text(d)), set(records.marks) - {_WRAPPER}), h),
        )
    if _GEOJSON.search(head):
        return _Format("geojson", "shapes", lambda d, h: drawn.read_geojson(parse_json(_text(d)), h))
    return None


def _xml_format(head: str) -> _Format | None:
    tags = [key(tag) for tag in _XML_ROOT.findall(re.sub(r"<!--.*?(?:-->|$)", "", head, flags=re.DOTALL))]
    if tags[:1] in (["contours"], ["datatable"]):
        return _Format("wdss2", "shapes", lambda d, h: charts.read_wdss2(wdss2.parse(d, source=h.name), h))
    source = re.search(r"""<data_source\s+name=["'](\w+?)s?["']""", head)
    names = {*tags, source[1] if source else ""} if tags[:1] == ["response"] else set()
    records = next((records for records in _RECORDS if records.tag in names), None)
    if records is None:
        return None
    return _Format(
        f"{records.name}-xml",
        records.kind,
        lambda d, h: records.read(xml_rows(parse_xml(d, source=h.name), records.tag), h),
    )


def _read_gairmet_bulletins(data: bytes, harvest: Harvest) -> None:
    text = _text(data)
    for match in re.finditer(r"<((?:\w+:)?G-AIRMET)\s.*?(?:</\1\s*>|\Z)", text, re.DOTALL):
        # Blank lines stand in for the heading, so that line numbers are the file's.
        document = "\n" * text.count("\n", 0, match.start()) + match[0]
        gairmet.read_bulletin(parse_xml(document.encode(), source=harvest.name), harvest)


def _has_points(names: set[str]) -> bool:
    return bool(names.intersection(LATITUDE) and names.intersection(LONGITUDE))


def _is_mesonet(names: set[str]) -> bool:
    return {"station", "valid"} <= names


def _is_ours(names: set[str]) -> bool:
    # Any table might have a cell that says METAR.
    others = names - {_WRAPPER}
    timed = _WRAPPER in names and not names.isdisjoint(metar.TIME_COLUMNS)
    return bool(timed or _records_with(others)) or _is_mesonet(names) or _has_points(names)


def _table_format(head: str) -> _Format | None:
    header = find_header(head, _is_ours)
    if header is None or (header.delimiter == " " and not _has_points(set(header.names))):
        return None
    names = set(header.names)
    records = _records_with(names)

    def read_table(data: bytes, harvest: Harvest) -> None:
        rows = table_rows(_text(data), header)
        if records:
            records.read(rows, harvest)
        elif _is_mesonet(names) and not (harvest.options.value and _has_points(names)):
            raise metar.no_raw_report(header.line)
        else:
            drawn.read_points(rows, names, harvest)

    if records:
        return _Format(f"{records.name}-csv", records.kind, read_table)
    return _Format("points-csv", "shapes", read_table)
