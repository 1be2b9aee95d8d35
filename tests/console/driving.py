"""A small scenario of every kind of product, and a console as its operator sees it."""

import math
import struct
import zlib

import pytest
from playwright.async_api import expect

from tests.support import eventually, make_scenario

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# The browser outlives each test, so they all share its event loop.
in_browser_loop = pytest.mark.asyncio(loop_scope="session")

SCRIPT = "<script>alert(1)</script><img>"
LEVEL_1, LEVEL_5 = (76, 197, 82), (238, 34, 34)
VFR, IFR, LIFR = (61, 220, 132), (255, 82, 82), (242, 97, 255)
LAND = (28, 36, 46)
KACT, KAUS = (31.61, -97.23), (30.19, -97.67)
TEXAS = (29, -101, 33, -96)


def box(south, west, north, east):
    return [(south, west), (south, east), (north, east), (north, west)]


def region(value, vertices, text="", altitude=0):
    points = b"".join(struct.pack("<dd", *vertex) for vertex in vertices)
    words = text.encode()
    return (
        struct.pack("<idi", value, altitude, len(vertices)) + points + struct.pack("<i", len(words)) + words
    )


def regions(*each):
    return struct.pack("<i", len(each)) + b"".join(each)


def png(width, height):
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    head = chunk(b"IHDR", struct.pack(">II5B", width, height, 8, 0, 0, 0, 0))
    rows = chunk(b"IDAT", zlib.compress(bytes((width + 1) * height)))
    return b"\x89PNG\r\n\x1a\n" + head + rows + chunk(b"IEND", b"")


def winds(u):
    return struct.pack("<d8f", 5000, *[u, 0] * 4) + struct.pack("<d8f", 30000, *[0, 50] * 4)


def make_weather(folder):
    """100 seconds over Texas. The storm is in the west until 50 seconds, and then in the east."""
    west = regions(
        region(5, box(31.2, -100.3, 31.6, -99.9)),
        region(1, box(31, -100.5, 32, -99.5)),
        region(1, box(31.7, -100.4, 31.9, -99.6)[::-1]),
    )
    east = regions(region(5, box(32, -97, 32.6, -96.4)))
    reports = [
        f"KACT 011153Z 18005KT 1 1/2SM BR OVC020 20/19 A2990 RMK {SCRIPT}",
        "KAUS 011153Z 18005KT 10SM CLR 20/10 A2990",
        "KAUS 011053Z 18005KT 1/4SM FG VV001 20/20 A2990",
        "Q0Q0 011153Z 18005KT 10SM CLR 20/10 A2990",
    ]
    grid = struct.pack("<ii8d", 2, 2, 29, -101, 29, -96, 33, -101, 33, -96)
    products = {
        "NEXRAD": ("REGION", 50, {0: west, 1: east}),
        "SIGMET": ("REGION", 100, {0: regions(region(1, box(29.3, -99.6, 30, -98.6), f"TS {SCRIPT}"))}),
        "METAR": ("TEXT", 100, {0: "\r\n".join(reports).encode()}),
        "SMOKE": ("REGION", 20, {1: regions(region(7, box(32.2, -99, 32.8, -98)))}),
        "WINDS_GRID": ("GRID", None, grid),
        "WINDS_ACTUAL": ("GRID", 100, {0: winds(10)}),
        "WINDS_FORECAST": ("GRID", 100, {0: winds(-20)}),
        "TEMPERATURE": ("GRID", 100, {0: struct.pack("<d4f", 5000, 293, 293, 274, 274)}),
        "CAMERA": ("CUSTOM", 50, {0: png(8, 4), 1: png(6, 4)}),
        "NOTAM": ("TEXT", 100, {0: b"50\xb0 " + SCRIPT.encode() + b"\0"}),
        "BLOB": ("CUSTOM", 100, {0: b"\x01\x02\x03"}),
    }
    return make_scenario(folder, products, head="<START_TIME>2020-05-01T12:00:00Z</START_TIME>")


def mercator(lat):
    return math.degrees(math.log(math.tan(math.radians(45 + lat / 2))))


class Console:
    def __init__(self, page):
        self.page = page
        self.extent = TEXAS
        self.crashes, self.errors = [], []
        page.on("pageerror", self.crashes.append)
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))

    def __getitem__(self, element_id):
        return self.page.locator(f"#{element_id}")

    async def ready(self):
        await self.shows(*KAUS, VFR)
        await self.shows(31.4, -100.1, LEVEL_5)

    async def press(self, name):
        await self.page.get_by_role("button", name=name, exact=True).click()

    async def says(self, element_id, text):
        await expect(self[element_id]).to_contain_text(text)
        await expect(self[element_id]).to_be_visible()

    def layer(self, name):
        return self["layers"].get_by_role("checkbox", name=name, exact=True)

    async def spot(self, lat, lon):
        """Where a place is on a map fitted to ``extent``."""
        south, west, north, east = self.extent
        size = await self["map"].bounding_box()
        top, bottom = mercator(north), mercator(south)
        scale = 0.96 * min(size["width"] / (east - west), size["height"] / (top - bottom))
        return {
            "x": size["width"] / 2 + (lon - (west + east) / 2) * scale,
            "y": size["height"] / 2 - (mercator(lat) - (top + bottom) / 2) * scale,
        }

    async def colour(self, lat, lon, right=0):
        spot = await self.spot(lat, lon)
        script = "(map, [x, y]) => [...map.getContext('2d').getImageData(x, y, 1, 1).data.slice(0, 3)]"
        return tuple(await self["map"].evaluate(script, [spot["x"] + right, spot["y"]]))

    async def shows(self, lat, lon, wanted, right=0):
        """Wait for a colour, or for one that passes a test, so many pixels to the right of a place."""

        async def is_there():
            colour = await self.colour(lat, lon, right)
            return wanted(colour) if callable(wanted) else colour == wanted

        await eventually(is_there)


async def reaches(server, session="default", **wanted):
    """Wait for the server's state to have these fields."""

    async def has_them():
        status, state = await server.request("GET", f"/v1/sessions/{session}")
        return status == 200 and wanted.items() <= state.items()

    await eventually(has_them)
