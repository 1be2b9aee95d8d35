"""The view to the west-north-west from Dallas/Fort Worth airport, as a small PNG."""

from __future__ import annotations

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

from thor_scenarios.demo.storm import Scan
from thor_scenarios.demo.track import LABEL, Floats, bell, cold_pool, to_line

_LAT, _LON = 32.897, -97.038
_WIDTH, _HEIGHT = 192, 108
_RIGHT = np.linspace(-1, 1, _WIDTH)[None, :]
_UP = np.linspace(1, -0.4, _HEIGHT)[:, None]  # 0 is the horizon
_CLOUD_KM = 11.0


def view(scan: Scan) -> bytes:
    """A wall of cloud rises over the runway, the rain hides it, and the sky slowly clears."""
    along, ahead = to_line(np.array(_LAT), np.array(_LON), scan.time)
    gloom = float(cold_pool(along, ahead))
    billows = 0.04 * np.sin(7 * _RIGHT + scan.time / 900) + 0.02 * np.sin(19 * _RIGHT - scan.time / 500)
    top = 4 * _CLOUD_KM / max(float(ahead), 1) * (1 + 2 * billows)
    cover = np.clip((top - _UP) * 30, 0, 1) * (1 if ahead > -12 else min(1, 1.6 * gloom))
    cloud = _blend((52, 60, 76), (214, 218, 226), np.clip(_UP / top + billows, 0, 1))
    sky = _blend(_blend((196, 220, 240), (70, 130, 205), _UP.clip(0, 1)), cloud, cover)

    runway = np.abs(_RIGHT) < 0.02 - _UP
    stripes = (np.abs(_RIGHT) < -0.035 * _UP) & (np.sin(3 / (0.05 + np.abs(_UP))) > 0)
    ground = _blend(_blend((98, 128, 66), (84, 84, 88), runway), (235, 235, 235), stripes) * (1 - 0.5 * gloom)

    miles = float(scan.visibility_sm()[scan.cell_at(_LAT, _LON)])
    murk = min(1, 1.5 / miles) * (0.35 + 0.65 * bell(np.minimum(_UP, 0), 0.15))
    return _png(_blend(_blend(sky, ground, _UP < 0), (112, 120, 130), murk).astype(np.uint8))


def _blend(
    under: Floats | tuple[int, ...], over: Floats | tuple[int, ...], share: Floats | NDArray[np.bool_]
) -> Floats:
    return np.asarray(under + share[..., None] * np.subtract(over, under, dtype=float))


def _png(pixels: NDArray[np.uint8]) -> bytes:
    """Written here because an imaging library would be a core dependency for these few lines."""
    rows = np.pad(pixels.reshape(_HEIGHT, -1), ((0, 0), (1, 0)))  # each starts with filter type 0
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", _WIDTH, _HEIGHT, 8, 2, 0, 0, 0),  # 8-bit RGB
        b"tEXtComment\0" + LABEL.encode(),
        b"IDAT" + zlib.compress(rows.tobytes()),
        b"IEND",
    ]
    framed = (
        struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body)) for body in chunks
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
