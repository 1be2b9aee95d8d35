"""Bytes laid out by hand from the standard's figures, without the writer."""

import struct

from thor_formats import fcm


def words(*values):
    return b"".join((value & 0xFFFF).to_bytes(2) for value in values)


def bits(text):
    digits = text.replace(" ", "")
    return int(digits, 2).to_bytes(len(digits) // 8)


def block(mode, submode, data=b""):
    data += b"\0" * (len(data) % 2)
    return struct.pack(">HBB", 0x4000 | (2 + len(data) // 2), mode, submode) + data


def checked(mode, submode, data=b""):
    body = struct.pack(">HBB", 3 + len(data) // 2, mode, submode) + data
    return body + words(-sum(struct.unpack(f">{len(body) // 2}H", body)))


def identity(name=b"HTEST00001", time=(1999, 5, 3, 22, 10), origin=b"KXYZ"):
    return origin + b"U\0" + name + struct.pack(">H4B", *time)


FIRST = block(1, 1, identity())
END = block(1, 2)
HEADING = b"\x01\r\r\n007 \r\r\nPGXX01 KXYZ 032200\r\r\n"
TRAILER = b"\r\r\n\x03"


def product(*blocks, first=FIRST):
    (only,) = fcm.parse(first + b"".join(blocks) + END, source="made.rbk")
    return only


def definition(flag=2, pi_set=0, area=(33, 0, 1000, 1000, 1000, 1000, 0), times=(5, 4, 0, 0, 0, 0, 0, 0)):
    return block(4, 0o20, bytes([pi_set, flag, 20, 0, area[0], 0]) + words(*area[1:]) + bytes(times))


def background(corners, vertical, first=6000, second=9900):
    """Corners clockwise from the upper left, in hundredths with west positive."""
    return block(4, 0o21, b"\0\4" + words(*corners, vertical, first, second) + b"TESTED\0\0")


# A square picture centred on the north pole, with its corners on the equator and 100 W straight down.
POLAR = definition() + background((0, -12500, 0, -3500, 0, 5500, 0, 14500), 10000)


def grid_definition(columns, rows, scaling=b"\0\1", first=(0, 0), start=(1, 1), **fields):
    given = {"gi": 140, "flag": 1, "reference": (0, 0), "pole": (-1, -2), "re_d": 128, "lon": 8000} | fields
    return block(
        7,
        0o20,
        bytes([11, given["gi"], 0, 0, given["flag"], 2])
        + scaling
        + words(*first, columns, rows, *given["reference"], *start)
        + bytes([5, 4, 6, 0, 0, 0, 0, 0])
        + words(*given["pole"], given["re_d"], given["lon"])
        + bytes(given.get("codes", (2, 2))),
    )


def description(section_size, sections, *elements):
    """Elements are (mnemonic, start, size, units, mantissa, characteristic, constant)."""
    packed = [struct.pack(">4sBBxBbbh", name.ljust(4), *rest) for name, *rest in elements]
    return block(3, 0o21, struct.pack(">BBH", len(elements), section_size, sections) + b"".join(packed))


def written(*blocks, **options):
    """The blocks through our writer and reader."""
    first, last = product().blocks
    (again,) = fcm.parse(fcm.encode(fcm.Product([first, *blocks, last]), **options))
    return again
