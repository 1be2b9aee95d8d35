"""Thor files put together from the specification's tables, without the package's writers."""

import struct

TRIANGLE = [(30.0, -97.0), (31.5, -97.25), (30.5, -95.5)]
REPORT = b"KAAA 010053Z 18005KT 10SM CLR 21/12 A3001"
# Two rows of three points.
POINTS = [(30.0, -99.0), (30.1, -98.0), (30.2, -97.0), (31.0, -99.1), (31.1, -98.1), (31.2, -97.1)]


def records(*pairs, order="<"):
    return b"".join(struct.pack(order + "II", step, len(payload)) + payload for step, payload in pairs)


def region(value=1, altitude=0.0, vertices=TRIANGLE, text=b"", order="<"):
    points = b"".join(struct.pack(order + "dd", *vertex) for vertex in vertices)
    head = struct.pack(order + "idi", value, altitude, len(vertices))
    return head + points + struct.pack(order + "i", len(text)) + text


def regions(*packed, order="<"):
    return struct.pack(order + "i", len(packed)) + b"".join(packed)


def grid(order="<", row_size=3, points=POINTS):
    head = struct.pack(order + "ii", row_size, len(points) // row_size)
    return head + b"".join(struct.pack(order + "dd", *point) for point in points)


def level(altitude, values, order="<"):
    return struct.pack(f"{order}d{len(values)}f", altitude, *values)


def patched(data, offset, layout, value):
    return data[:offset] + struct.pack(layout, value) + data[offset + struct.calcsize(layout) :]


def product(name, file_type, delay=60, path=None, more=""):
    timing = "" if delay is None else f"<UPDATE_DELAY>{delay}</UPDATE_DELAY>"
    return (
        f"<PRODUCT><PRODUCT_NAME>{name}</PRODUCT_NAME>{timing}"
        f"<FILE_PATH>{path or name.lower() + '.dat'}</FILE_PATH>"
        f"<FILE_TYPE>{file_type}</FILE_TYPE>{more}</PRODUCT>"
    )


def descriptor(*products, head="<SCENARIO_ID>trial</SCENARIO_ID>"):
    """The head is on line 3, and the products are one a line from line 4."""
    lines = ["<?xml version='1.0'?>", "<SCENARIO_DESCRIPTION>", head, *products, "</SCENARIO_DESCRIPTION>"]
    return "\n".join(lines) + "\n"


def save(folder, *products, head="<SCENARIO_ID>trial</SCENARIO_ID>", **files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        (folder / f"{name}.dat").write_bytes(data)
    path = folder / "scenario.xml"
    path.write_text(descriptor(*products, head=head), encoding="utf-8")
    return path


def every_payload(order="<"):
    """For each timed product of :func:`save_every_type`, its (step, payload) pairs."""
    storm = regions(
        region(3, 1500.5, TRIANGLE, b"cell", order),
        region(-7, 0.0, [(29.0, -96.0)], b"", order),
        region(2, 24000.0, [], b"outlook", order),
        order=order,
    )
    wind = level(1000.0, range(12), order) + level(5000.0, range(100, 112), order)
    return {
        "nexrad": [(0, storm), (1, regions(order=order)), (4, storm)],
        "metar": [(1, REPORT + b"\r\n"), (2, REPORT + b"\r\n" + REPORT.replace(b"KAAA", b"KB12"))],
        "winds_actual": [(0, wind), (1, wind[:56])],
        "temperature": [(0, level(0.0, [280, 281, float("nan"), 283, 290.5, 285], order))],
        "view": [(0, b"\x89\xff\x00\xfe\x07"), (3, b"")],
    }


def every_file(order="<"):
    files = {name: records(*pairs, order=order) for name, pairs in every_payload(order).items()}
    return files | {"winds_grid": grid(order)}


def save_every_type(folder, order="<", **replaced):
    return save(
        folder,
        product("NEXRAD", "REGION", 0.1),
        product("METAR", "TEXT"),
        product("WINDS_ACTUAL", "GRID"),
        product("WINDS_GRID", "GRID", None),
        product("TEMPERATURE", "GRIDDED"),
        product("VIEW", "CUSTOM", more="<CONTENT_TYPE>image/x-trial</CONTENT_TYPE>"),
        head="<SCENARIO_ID>trial</SCENARIO_ID><START_TIME>2020-03-01T12:00:00Z</START_TIME>",
        **every_file(order) | replaced,
    )
