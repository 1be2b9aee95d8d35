"""A big-endian copy of the specification's example scenario, made without ``thor_formats``."""

import struct
from array import array
from pathlib import Path


def copy_big_endian(source_folder, target_folder):
    """Copy the ``appendix-a`` folder with every number reversed. Returns the copy's descriptor."""
    source, target = Path(source_folder), Path(target_folder)
    target.mkdir(parents=True, exist_ok=True)
    row_size, row_count = struct.unpack_from("<ii", (source / "winds_grid.dat").read_bytes())
    for path in source.iterdir():
        data = path.read_bytes()
        if path.name == "winds_grid.dat":
            data = _reverse(data[:8], 4) + _reverse(data[8:], 8)
        elif path.name.startswith("winds_"):
            data = _records(data, lambda payload: _winds(payload, row_size * row_count))
        elif path.name == "METAR_text.dat":
            data = _records(data, bytes)
        elif path.suffix in (".dat", ".ply"):
            data = _records(data, _regions)
        (target / path.name).write_bytes(data)
    return target / "scenario.xml"


def _reverse(data, width):
    words = array({4: "I", 8: "Q"}[width], data)
    words.byteswap()
    return words.tobytes()


def _records(data, convert):
    pieces, at = [], 0
    while at < len(data):
        step, size = struct.unpack_from("<II", data, at)
        pieces += [struct.pack(">II", step, size), convert(data[at + 8 : at + 8 + size])]
        at += 8 + size
    return b"".join(pieces)


def _winds(payload, points):
    size = 8 + 8 * points
    levels = (payload[at : at + size] for at in range(0, len(payload), size))
    return b"".join(_reverse(level[:8], 8) + _reverse(level[8:], 4) for level in levels)


def _regions(payload):
    (count,) = struct.unpack_from("<i", payload)
    pieces, at = [struct.pack(">i", count)], 4
    for _ in range(count):
        value, altitude, vertices = struct.unpack_from("<idi", payload, at)
        end = at + 16 + 16 * vertices
        (length,) = struct.unpack_from("<i", payload, end)
        pieces += [
            struct.pack(">idi", value, altitude, vertices),
            _reverse(payload[at + 16 : end], 8),
            struct.pack(">i", length),
            payload[end + 4 : end + 4 + length],
        ]
        at = end + 4 + length
    return b"".join(pieces)
