"""How soon commands are answered, and whether slow work holds up the stream."""

from __future__ import annotations

import json
import os
import random
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.fanout import LOADS, Load
from benchmarks.harness import STREAM, Process, custom_scenario, thor
from benchmarks.load import clients
from benchmarks.report import figure, heading
from thor_formats import Grid, Gridded, ScenarioWriter

TICK_SECONDS = 0.0203
TICKS = 250
WIND_STEPS = 10
SAMPLE_POINTS = 10_000


def forget_pages(path: Path) -> None:
    """Drop a file from the page cache, so that the next read goes to the disk."""
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def pause_under(load: Load, folder: Path) -> None:
    """Each pause is sent while a record is on its way out, the worst time for it."""
    records = min(load.records, 40)
    with (
        thor(custom_scenario(folder, records + 1, load.size, load.period)) as server,
        clients(server.port, f"{STREAM}?delivery=all", load.clients) as listeners,
    ):
        listeners.expect(records, load.size)
        answers, chance = [], random.Random(1)
        for step in range(1, records + 1):
            position = server.call("resume", {})["time"]
            time.sleep(max(0, step * load.period - position) + chance.uniform(0.001, load.period / 10))
            began = time.perf_counter()
            server.call("pause", {})
            answers.append(time.perf_counter() - began)
        listeners.arrivals()
    figure(f"{load}: slowest of {records}", max(answers) * 1000, "ms", at_most=50)


def seek_to_record(folder: Path, size: int) -> None:
    """Every seek is to a record that is in neither the server's cache nor the kernel's."""
    scenario = custom_scenario(folder, 64, size, 1)
    forget_pages(folder / "x.dat")
    with thor(scenario) as server, clients(server.port, STREAM, 1) as listener:
        waits = []
        for step in range(63, 3, -3):
            listener.expect(1, size)
            began = time.time()
            server.call("seek", {"time": step})
            waits.append(listener.arrivals().last[0] - began)
            time.sleep(0.05)
    figure(f"{size / 1000:,.0f} kB: median of {len(waits)}", np.median(waits) * 1000, "ms")


def write_winds_and_ticks(folder: Path) -> Path:
    """Small, frequent records beside 4 MB of winds, for as many seconds."""
    lat, lon = np.meshgrid(np.linspace(25, 50, 200), np.linspace(-125, -65, 250), indexing="ij")
    values = np.random.default_rng(1).normal(0, 20, (10, 200, 250, 2)).astype(np.float32)
    winds = Gridded(np.arange(10) * 4000.0, values)
    with ScenarioWriter(folder, "bench") as writer:
        writer.add("TICK", "custom", TICK_SECONDS, ((step, bytes(2_000)) for step in range(TICKS + 1)))
        writer.add_grid("WINDS_GRID", Grid(lat, lon))
        writer.add(
            "WINDS", "gridded", TICKS * TICK_SECONDS / WIND_STEPS, ((n, winds) for n in range(WIND_STEPS))
        )
    return writer.path


def lateness_beside(
    name: str, scenario: Path, query: str | None = None, work: Callable[[Process], object] | None = None
) -> None:
    for path in scenario.parent.glob("winds-*.dat"):
        forget_pages(path)
    with thor(scenario) as server, ExitStack() as stack:
        if query:
            winds = stack.enter_context(
                clients(server.port, f"{STREAM}?products=WINDS&delivery=all&{query}", 1)
            )
            winds.expect(WIND_STEPS * 10, 4_000_000)  # more than will come, so that it reads to the end
        ticks = stack.enter_context(clients(server.port, f"{STREAM}?products=TICK&delivery=all", 1))
        ticks.expect(TICKS, 2_000)
        start = server.resume()
        while work and not ticks.finished():
            work(server)
        late = ticks.arrivals().lateness_ms(start, TICK_SECONDS)
    figure(f"{name}: median {np.median(late):.1f} ms, 99th percentile", np.percentile(late, 99), "ms")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        heading("A pause answered under load")
        for load in LOADS:
            pause_under(load, folder)
        heading("From sending a seek to having the whole record, from a cold file")
        for size in (100_000, 4_000_000):
            seek_to_record(folder, size)
        heading("Lateness of a client of small records, while the server also does this")
        scenario = write_winds_and_ticks(folder / "winds")
        points = np.random.default_rng(2).uniform((25, -125, 0), (50, -65, 36_000), (SAMPLE_POINTS, 3))
        body = json.dumps(dict(zip(("lat", "lon", "alt"), points.T.tolist(), strict=True))).encode()
        lateness_beside("Nothing", scenario)
        lateness_beside("Cold 4 MB records", scenario, "encoding=raw")
        lateness_beside("The same as JSON", scenario, "encoding=json")
        lateness_beside(
            f"Samples of {SAMPLE_POINTS:,} points", scenario, work=lambda server: server.call("sample", body)
        )
