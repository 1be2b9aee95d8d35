"""The standard map windows and grids of Tables C2-2 and C2-4."""

from __future__ import annotations

import math

# The Air Force whole-mesh grid: I runs right, J runs down along 80 W, and the hemispheres centre on 33.
POLE_INDEX = 33
WHOLE_MESH_LON = -80.0
# 381 km at 60 N, as a share of the distance from the pole to the equator on the map.
WHOLE_MESH = 381 / (6371.2 * (1 + math.sin(math.radians(60))))
SOUTHERN_PI_SET = 5

# (vertical meridian, points along a side): {PI set: I and J of the lower left corner}
_CORNERS: dict[tuple[int, int], dict[int, tuple[int, int]]] = {
    (-80, 49): {1: (9, 57)},
    (10, 49): {2: (57, 57)},
    (-170, 49): {3: (9, 9)},
    (100, 49): {4: (57, 9), 5: (9, 57)},
    (-80, 25): {10: (17, 57), 11: (29, 53)},
    (10, 25): {12: (53, 53), 13: (57, 36)},
    (-170, 25): {14: (9, 9), 15: (9, 25)},
    (100, 25): {16: (33, 9)},
    (-80, 17): {40: (21, 55), 41: (25, 57), 42: (17, 57), 43: (17, 49), 44: (25, 49)},
    (10, 17): {45: (52, 39), 49: (49, 50)},
    (100, 17): {46: (33, 12)},
    (-170, 17): {47: (18, 27), 48: (7, 31)},
    (-80, 9): {70: (21, 47), 71: (19, 50), 72: (22, 50), 73: (22, 53), 74: (25, 50)}
    | {75: (25, 53), 76: (28, 52), 77: (31, 51), 78: (28, 55), 79: (18, 45)},
    (10, 9): {80: (48, 38), 81: (44, 40), 82: (51, 40), 83: (51, 36), 84: (51, 31), 85: (45, 32)}
    | {120: (49, 46), 121: (41, 50), 122: (41, 42), 123: (49, 42), 124: (49, 50)},
    (-170, 9): {90: (22, 31), 91: (26, 27), 92: (26, 35), 93: (18, 35), 94: (18, 27)}
    | {100: (7, 34), 101: (16, 31), 102: (16, 39), 103: (7, 39), 104: (7, 31)},
    (100, 9): {110: (30, 15), 111: (27, 17), 112: (28, 12), 113: (33, 20), 114: (25, 20)}
    | {115: (25, 12), 116: (33, 12)},
}
POLAR_WINDOWS = {
    pi_set: (lon, i, j, points)
    for (lon, points), corners in _CORNERS.items()
    for pi_set, (i, j) in corners.items()
}

# The table's 3.71, 1.86 and 0.464 degrees are 97 whole meshes to the circle, rounded.
MERCATOR_MESH_DEGREES = {
    hundreds + window: 360 / 97 / parts
    for hundreds, parts in {0: 1, 100: 2, 200: 8}.items()
    for window in range(31, 35)
}
