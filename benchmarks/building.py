"""Building: memory as the steps grow tenfold, the use of cores, and one full MRMS frame.

The MRMS frame is the composite in ``archives/mrms`` below ``$THOR_TEST_DATA``.
"""

from __future__ import annotations

import json
import os
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median
from subprocess import DEVNULL
from typing import NamedTuple

import netCDF4
import numpy as np
import psutil

from benchmarks.report import figure, heading

STEPS = 30
REPEATS = 3
POLL_SECONDS = 0.02
MB = 1e6

BARE_MRMS = """
import sys, contourpy, pygrib
generator = contourpy.contour_generator(z=pygrib.open(sys.argv[1]).message(1).values)
for level in (18, 30, 41, 46, 50, 57):
    generator.filled(level, 1000)
"""


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    """Of the process and its workers together."""


def measure(*arguments: object) -> Cost:
    began, peak, cpu = time.perf_counter(), 0, {}
    with psutil.Popen([sys.executable, *map(str, arguments)], stdout=DEVNULL, stderr=DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
                cpu |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
            time.sleep(POLL_SECONDS)
    if process.returncode:
        sys.exit(f"This failed: {' '.join(map(str, arguments))}")
    return Cost(time.perf_counter() - began, sum(cpu.values()), peak)


def build(folder: Path, products: dict[str, str], *options: object) -> Cost:
    tables = (f'[[product]]\nname = "{name}"\nsources = {json.dumps(at)}\n' for name, at in products.items())
    (folder / "recipe.toml").write_text("".join(tables))
    return measure("-m", "thor_cli", "build", folder / "recipe.toml", "-o", folder / "out", *options)


def write_frames(folder: Path, count: int) -> None:
    """Every five minutes, bands of rain and a wind on 400 by 400 points."""
    folder.mkdir()
    degrees = np.linspace(30, 38, 400)
    for number in range(count):
        rain = 30 + 30 * np.sin(9 * degrees + number / 5) * np.cos(7 * degrees[:, None])
        with netCDF4.Dataset(folder / f"{number}.nc", "w", format="NETCDF3_CLASSIC") as file:
            for name, units, values in (
                ("time", "seconds since 2024-05-31", [300 * number]),
                ("latitude", "degrees_north", degrees),
                ("longitude", "degrees_east", degrees - 130),
            ):
                file.createDimension(name, len(values))
                file.createVariable(name, "f8", (name,)).units = units
                file[name][:] = values
            for name, units in (("reflectivity", "dBZ"), ("u", "m/s"), ("v", "m/s")):
                file.createVariable(name, "f4", tuple(file.dimensions)).units = units
                file[name][0] = rain


def many_steps(folder: Path) -> None:
    heading("Radar and winds, on 400 x 400 points")
    write_frames(folder / "few", STEPS)
    write_frames(folder / "many", 10 * STEPS)
    few, many = (build(folder, {"NEXRAD": name, "WINDS": name}, "-j", 2) for name in ("few", "many"))
    figure(f"Peak memory of all processes, {STEPS} steps", few.peak_bytes / MB, "MB")
    figure(f"Peak memory of all processes, {10 * STEPS} steps", many.peak_bytes / MB, "MB")
    figure("Memory, as a multiple", many.peak_bytes / few.peak_bytes, "x", at_most=1.2)
    alone = build(folder, {"NEXRAD": "many", "WINDS": "many"}, "-j", 1)
    figure(f"{10 * STEPS} steps, one worker", alone.seconds, "s")
    figure(f"{10 * STEPS} steps, two workers", many.seconds, "s", at_most=0.75 * alone.seconds)
    figure("Cores kept busy by two workers", many.cpu_seconds / many.seconds)


def mrms(folder: Path) -> None:
    heading("One MRMS composite, 7,000 x 3,500, to six levels")
    data = Path(os.environ.get("THOR_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
    frame = next(data.resolve().glob("archives/mrms/*Composite*"), None)
    if frame is None:
        print(f"Not measured: there is no composite in {data / 'archives' / 'mrms'}. Set THOR_TEST_DATA.")
        return
    pairs = [(measure("-c", BARE_MRMS, frame), build(folder, {"NEXRAD": str(frame)})) for _ in range(REPEATS)]
    bare, built = (median(cost.seconds for cost in costs) for costs in zip(*pairs, strict=True))
    figure("pygrib and contourpy alone", bare, "s")
    figure("thor build", built, "s")
    figure("Time, as a multiple", built / bare, "x", at_most=3)
    figure("Peak memory", max(cost.peak_bytes for _, cost in pairs) / 1e9, "GB", at_most=1.5)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        many_steps(Path(folder))
        mrms(Path(folder))
