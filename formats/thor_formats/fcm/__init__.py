"""FCM-S2 ("Redbook") weather products: charts, grids, rasters, reports and messages.

``read`` gives a list of ``Product``. A product holds typed blocks, and gives its lines, labels and grids
in latitude and longitude. ``write`` takes products back to a file.
"""

from thor_formats.fcm.alphanumeric import (
    AlphanumericData,
    AlphanumericDefinition,
    Characters,
    Font,
    Plot,
    PlotData,
    WindBarbData,
    WindReport,
)
from thor_formats.fcm.binary import (
    BinaryData,
    DataDescription,
    Element,
    ElementSet,
    MixedDataDescription,
    Representation,
    StationDefinition,
)
from thor_formats.fcm.block import Block, UnknownBlock
from thor_formats.fcm.control import (
    Classification,
    EndOfProduct,
    FieldWidth,
    LineInformation,
    PlotParameters,
    ProductIdentification,
    ProductInformation,
    SystemData,
)
from thor_formats.fcm.drawing import Label, Line, Wind
from thor_formats.fcm.envelope import Envelope
from thor_formats.fcm.framing import Framing
from thor_formats.fcm.grid_blocks import BandIndexData, GridDefinition
from thor_formats.fcm.grids import Grid, pack_grid
from thor_formats.fcm.images import Image, pack_image
from thor_formats.fcm.layout import Moment, Point
from thor_formats.fcm.maps import Area, Corner, GraphicsParameters, MapBackground, VectorDefinition
from thor_formats.fcm.product import Product
from thor_formats.fcm.projection import Projection
from thor_formats.fcm.raster import PackCode, PixelDefinition, RasterData, SatelliteDefinition
from thor_formats.fcm.reader import parse, read
from thor_formats.fcm.tables import Column, Table, pack_table
from thor_formats.fcm.upper_air import Observation
from thor_formats.fcm.vectors import (
    AbsoluteVectors,
    Arrow,
    ArrowPlot,
    Barb,
    CpcVectors,
    CurveVectors,
    Delta,
    LongShortVectors,
    Move,
    PointSlopeVector,
    RelativeVectors,
    Vertex,
    VevVectors,
    WindBarbVectors,
)
from thor_formats.fcm.writer import encode, write

__all__ = [
    "AbsoluteVectors",
    "AlphanumericData",
    "AlphanumericDefinition",
    "Area",
    "Arrow",
    "ArrowPlot",
    "BandIndexData",
    "Barb",
    "BinaryData",
    "Block",
    "Characters",
    "Classification",
    "Column",
    "Corner",
    "CpcVectors",
    "CurveVectors",
    "DataDescription",
    "Delta",
    "Element",
    "ElementSet",
    "EndOfProduct",
    "Envelope",
    "FieldWidth",
    "Font",
    "Framing",
    "GraphicsParameters",
    "Grid",
    "GridDefinition",
    "Image",
    "Label",
    "Line",
    "LineInformation",
    "LongShortVectors",
    "MapBackground",
    "MixedDataDescription",
    "Moment",
    "Move",
    "Observation",
    "PackCode",
    "PixelDefinition",
    "Plot",
    "PlotData",
    "PlotParameters",
    "Point",
    "PointSlopeVector",
    "Product",
    "ProductIdentification",
    "ProductInformation",
    "Projection",
    "RasterData",
    "RelativeVectors",
    "Representation",
    "SatelliteDefinition",
    "StationDefinition",
    "SystemData",
    "Table",
    "UnknownBlock",
    "VectorDefinition",
    "Vertex",
    "VevVectors",
    "Wind",
    "WindBarbData",
    "WindBarbVectors",
    "WindReport",
    "encode",
    "pack_grid",
    "pack_image",
    "pack_table",
    "parse",
    "read",
    "write",
]
