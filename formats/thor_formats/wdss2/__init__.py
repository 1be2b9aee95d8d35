"""WDSS-II grids, sweeps, wind fields, tables, contours and indexes.

``read`` and ``write`` take one product; ``read_index`` and ``write_archive`` take a collection.
"""

from thor_formats.wdss2.archive import write_archive
from thor_formats.wdss2.cells import Flag
from thor_formats.wdss2.fields import CartesianGrid, Field, LatLonGrid, RadialSet, WindField
from thor_formats.wdss2.header import Attribute, Location
from thor_formats.wdss2.index import Index, IndexRecord, read_index, write_index
from thor_formats.wdss2.products import Product, parse, read, write
from thor_formats.wdss2.tables import Column, Contour, Contours, DataTable

__all__ = [
    "Attribute",
    "CartesianGrid",
    "Column",
    "Contour",
    "Contours",
    "DataTable",
    "Field",
    "Flag",
    "Index",
    "IndexRecord",
    "LatLonGrid",
    "Location",
    "Product",
    "RadialSet",
    "WindField",
    "parse",
    "read",
    "read_index",
    "write",
    "write_archive",
    "write_index",
]
