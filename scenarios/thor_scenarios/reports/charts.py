"""Shapes from WDSS-II contours and tables, and from the lines of FCM-S2 charts."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

import numpy as np
import shapely

from thor_formats import fcm, wdss2
from thor_formats.errors import FormatError
from thor_scenarios.reports import geometry
from thor_scenarios.reports.drawn import AN_OPEN_LINE, check_value_name, enclosed, value_of, whole
from thor_scenarios.reports.model import Harvest, Issue, Shape
from thor_scenarios.reports.rows import Row, key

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


def _read_contours(product: wdss2.Contours, harvest: Harvest) -> None:
    issue = _frame(f"WDSS-II {product.name}", product.time, harvest)
    rows = [
        Row(
            {key(name): each.value for name, each in {**product.attributes, **contour.attributes}.items()},
            label=f"contour {number}: ",
        )
        for number, contour in enumerate(product.contours, 1)
    ]
    check_value_name({name for row in rows for name in row.cells}, harvest)
    for contour, row in zip(product.contours, rows, strict=True):
        with row:
            shape = Shape(product.time, None, value_of(row, harvest), contour.name, issue=issue)
            points = np.column_stack(contour.positions())
            outlines = [geometry.point(points)] if len(points) == 1 else enclosed(points, (), harvest)
            harvest.add(shape, outlines)


def _read_table(table: wdss2.DataTable, harvest: Harvest) -> None:
    columns = {key(name): column.values for name, column in table.columns.items()}
    if table.row_count and not {"latitude", "longitude"} <= columns.keys():
        raise FormatError(
            f"the table has no Latitude and Longitude, only {', '.join(table.columns)}. "
            "Carry it as a custom product instead."
        )
    check_value_name(set(columns), harvest)
    issue = _frame(f"WDSS-II {table.name}", table.time, harvest)
    for index, position in enumerate(np.column_stack(table.positions())):
        cells = {name: values[index] for name, values in columns.items()}
        row = Row(cells, label=f"row {index + 1}: ")
        with row:
            if np.isnan(position).any():
                harvest.skip("the row has no position")
            elif (value := value_of(row, harvest)) < _NO_DATA:
                harvest.skip("the row's value is marked as missing")
            else:
                shape = Shape(table.time, None, value, row.get("rowname") or "", issue=issue)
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
