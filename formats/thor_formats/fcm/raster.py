"""Raster scan blocks (mode 6)."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Annotated

from thor_formats.fcm.block import Block
from thor_formats.fcm.layout import U8, U16, Bytes, Chars, CountedText, Latitude, Longitude, PointField

NOT_USED = 0xFFFF


class PackCode(IntEnum):
    """Figure 9.2, note 4."""

    UNPACKED = 0
    AFGWC = 1
    FIELD_WIDTH = 2
    NWS = 128


@dataclass(frozen=True)
class SatelliteDefinition(Block):
    """6/20, Figure 9.1."""

    KIND = (0o6, 0o20)
    pi_set: U8
    gi_set: U8
    satellite: Annotated[str, Chars(2)]
    vertical_lon: Longitude
    resolution_tenths_nm: U8
    data_type: U8
    width: U16
    height: U16
    enhance_max: U8
    enhance_min: U8
    enhance_id: U8
    scan_length_tens_arcmin: U8
    centre: PointField
    lat: Latitude
    lon: Longitude
    title: Annotated[str, CountedText()] = ""


@dataclass(frozen=True)
class PixelDefinition(Block):
    """6/30, Figure 9.2. Matrix codes are octal: 0o10 is 512 x 512 pixels of 8 bits."""

    KIND = (0o6, 0o30)
    pi_set: U8
    matrix_code: U8
    scan_code: U8
    pack_code: U8


@dataclass(frozen=True)
class RasterData(Block):
    """6/1, Figure 9.3: pixels from ``row`` and ``column`` on. 0xFFFF marks a field that is not used."""

    KIND = (0o6, 0o1)
    row: U16
    column: U16
    resolution: U16
    data: Annotated[bytes, Bytes()]
