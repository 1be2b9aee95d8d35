"""Scenarios to sample, packed without our writer."""

import struct

import numpy as np

from tests.support import make_scenario


def pack_grid(lat, lon):
    lat, lon = np.broadcast_arrays(np.atleast_2d(lat), np.atleast_2d(lon))
    return struct.pack("<ii", *lat.shape[::-1]) + np.stack([lat, lon], -1).astype("<f8").tobytes()


def pack_levels(levels):
    """``levels`` is (altitude, values) pairs; for wind, the values' last axis is (u, v)."""
    return b"".join(struct.pack("<d", feet) + np.asarray(values, "<f4").tobytes() for feet, values in levels)


def pack_regions(*regions):
    """Each is (value, altitude, vertices) and perhaps a text."""
    data = struct.pack("<i", len(regions))
    for value, altitude, vertices, *text in regions:
        words = "".join(text).encode()
        data += struct.pack("<idi", value, altitude, len(vertices)) + np.asarray(vertices, "<f8").tobytes()
        data += struct.pack("<i", len(words)) + words
    return data


def box(south, west, north, east):
    return [(south, west), (south, east), (north, east), (north, west)]


def write(folder, products, head="", **elements):
    """As ``make_scenario``; ``NAME="<UNITS>kt</UNITS>"`` adds elements to a product."""
    path = make_scenario(folder, products, head=head)
    text = path.read_text()
    for name, more in elements.items():
        text = text.replace(f">{name}</PRODUCT_NAME>", f">{name}</PRODUCT_NAME>{more}")
    path.write_text(text)
    return path


def steady_winds(*steps, delay=100):
    """One (u, v) a step, everywhere from 25 to 40 N and 105 to 90 W."""
    records = {step: pack_levels([(0, [wind] * 4)]) for step, wind in enumerate(steps)}
    return {
        "WINDS_GRID": ("GRID", None, pack_grid([[25], [40]], [-105, -90])),
        "WINDS_ACTUAL": ("GRID", delay, records),
    }


def stormy(folder):
    """300 seconds: a wind that changes, a cell that moves east, reports, and a product that starts late."""
    cells = {step: pack_regions((3, 0, box(30, step - 100, 31, step - 99), "cell")) for step in range(3)}
    reports = {step: f"KDFW 0112{step}0Z 1801{step}KT\nKAUS 011153Z 00000KT\n".encode() for step in range(3)}
    products = {
        "NEXRAD": ("REGION", 100, cells),
        "ICING": ("REGION", 100, {2: pack_regions((1, 0, box(20, -110, 40, -90)))}),
        "METAR": ("TEXT", 100, reports),
        **steady_winds((10, 0), (20, 0), (20, 10)),
    }
    return write(folder, products, "<START_TIME>2020-05-01T12:00:00Z</START_TIME>")
