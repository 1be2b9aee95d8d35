"""Shapes from WDSS-II contours and tables, and from the lines of FCM-S2 charts."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np
import shapely

from thor_formats import fcm, wdss2
from thor_formats.errors import FormatError
from thor_scenarios.fields.units import conversion
from thor_scenarios.reports import geometry
from thor_scenarios.reports.drawn import AN_OPEN_LINE, check_value_name, enclosed, value_of, whole
from thor_scenarios.reports.model import Harvest, Issue, Shape
from thor_scenarios.reports.rows import Row, key
from thor_scenarios.reports.wording import layer_between

_NUMERIC_LABEL = re.compile(r"(-?\d{1,6}(?:\.\d+)?) ?%?")
# A label belongs to a line within this share of the chart's size, if no other line is nearly as close.
_LABEL_REACH = 0.02
_CLEARLY_NEARER = 1.5
# A contour is often left open where its label goes: up to this share of its length.
_LABEL_GAP = 0.05
_NO_DATA = -99_000


def read_wdss2(product: wdss2.Product, harvest: Harvest) -> None:
    """Each contour is an area, and each row of a table a point."""
    if isinstance(product, wdss2.Contours):
        _read_contours(product, harvest)
    elif isinstance(product, wdss2.DataTable):
        _read_table(product, harvest)


def _frame(series: str, time: datetime | None, harvest: Harvest) -> Issue | None:
    if time is None:
        harvest.warn("the product has no time, so it is in force throughout.")
    return harvest.add_frame(series, time) if time else None


def _shape(
    time: datetime | None, value: int, name: str, facts: Mapping[str, wdss2.Attribute], issue: Issue | None
) -> Shape:
    """``facts`` are a contour's attributes or a row's cells, by ``key``."""
    text = facts["text"].value if "text" in facts else name
    base, top, _ = layer_between(_feet(facts.get("base")), _feet(facts.get("top")))
    altitude = _feet(facts.get("altitude"))
    return Shape(time, None, value, str(text), base=base, top=top, altitude=altitude, issue=issue)


def _feet(height: wdss2.Attribute | None) -> float | None:
    """None unless it is a number in a unit of length."""
    if height is None or height.number is None or (change := conversion(height.units, "ft")) is None:
        return None
    return height.number * change[0]


def _read_contours(product: wdss2.Contours, harvest: Harvest) -> None:
    issue = _frame(f"WDSS-II {product.name}", product.time, harvest)
    attributes = [
        {key(name): each for name, each in {**product.attributes, **contour.attributes}.items()}
        for contour in product.contours
    ]
    check_value_name({name for facts in attributes for name in facts}, harvest)
    for number, (contour, facts) in enumerate(zip(product.contours, attributes, strict=True), 1):
        row = Row({name: each.value for name, each in facts.items()}, label=f"contour {number}: ")
        with row:
            shape = _shape(product.time, value_of(row, harvest), contour.name, facts, issue)
            points = np.column_stack(contour.positions())
            outlines = [geometry.point(points)] if len(points) == 1 else enclosed(points, (), harvest)
            harvest.add(shape, outlines)


def _read_table(table: wdss2.DataTable, harvest: Harvest) -> None:
    columns = {key(name): column for name, column in table.columns.items()}
    if table.row_count and not {"latitude", "longitude"} <= columns.keys():
        raise FormatError(
            f"the table has no Latitude and Longitude, only {', '.join(table.columns)}. "
            "Carry it as a custom product instead."
        )
    check_value_name(set(columns), harvest)
    issue = _frame(f"WDSS-II {table.name}", table.time, harvest)
    for index, position in enumerate(np.column_stack(table.positions())):
        facts = {name: wdss2.Attribute(each.values[index], each.units) for name, each in columns.items()}
        row = Row({name: each.value for name, each in facts.items()}, label=f"row {index + 1}: ")
        with row:
            if np.isnan(position).any():
                harvest.skip("the row has no position")
            elif (value := value_of(row, harvest)) < _NO_DATA:
                harvest.skip("the row's value is marked as missing")
            else:
                shape = _shape(table.time, value, row.get("rowname") or "", facts, issue)
                harvest.add(shape, [geometry.point(position)])


def read_fcm(products: Sequence[fcm.Product], harvest: Harvest) -> None:
    """Each closed line is an area."""
    charts = [(product, lines) for product in products if (lines := product.lines())]
    if not charts:
        raise FormatError("this FCM-S2 file draws no lines. Name a contour chart.")
    for product, lines in charts:
        issue = _frame("FCM-S2", product.time, harvest)
        until = product.valid_until
        ends = until if until and product.time and until > product.time else None
        tied = _tied_labels(lines, product.labels())
        for index, line in enumerate(lines):
            if not _encloses(line):
                harvest.skip(AN_OPEN_LINE)
                continue
            text, value = line.label or "", line.value
            if value is None and index in tied:
                text, value = tied[index], float(tied[index].rstrip("% "))
            if value is None:
                harvest.warn("lines to which no label could be tied were given the value 1.")
            shape = Shape(
                product.time, ends, whole(1 if value is None else value, harvest), text, issue=issue
            )
            harvest.add(shape, enclosed(np.column_stack([line.lat, line.lon]), (), harvest))


def _encloses(line: fcm.Line) -> bool:
    points = line.points.astype(float)
    length = np.hypot(*np.diff(points, axis=0).T).sum()
    return bool(len(points) > 3 and np.hypot(*(points[0] - points[-1])) <= _LABEL_GAP * length)


def _tied_labels(lines: Sequence[fcm.Line], labels: Sequence[fcm.Label]) -> dict[int, str]:
    """By line, the number written on it, where all that are written on it agree."""
    strokes = [shapely.LineString(np.vstack([line.points, line.points[-1:]])) for line in lines]
    reach = _LABEL_REACH * np.ptp(np.concatenate([line.points for line in lines]), axis=0).max()
    written: dict[int, set[str]] = defaultdict(set)
    for label in labels:
        if not label.symbol and _NUMERIC_LABEL.fullmatch(label.text):
            distances = np.append(shapely.distance(strokes, shapely.Point(label.at)), np.inf)
            first, second = np.argsort(distances)[:2]
            if distances[first] <= reach and distances[first] * _CLEARLY_NEARER < distances[second]:
                written[int(first)].add(label.text)
    return {index: texts.pop() for index, texts in written.items() if len(texts) == 1}
