"""Sampling beside SciPy's RegularGridInterpolator, and the stream beside large queries."""

from __future__ import annotations

import json
import os
import statistics
import tempfile
import time
import urllib.request
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from benchmarks.harness import thor
from benchmarks.report import figure, heading
from thor_client import Client
from thor_formats import Grid, Gridded, Scenario, ScenarioWriter
from thor_formats.sampling import Sampler
from thor_scenarios import write_demo

AIRCRAFT = 10_000
LARGE_QUERY_POINTS = 100_000
WIND = "WINDS_ACTUAL"
# The size of the grid in appendix-a.
LATS, LONS = np.linspace(20, 55, 113), np.linspace(-130, -65, 151)
FEET = np.array([2_500, 4_800, 9_900, 13_800, 18_300, 23_600, 30_000, 34_000, 38_700, 44_600], float)
REAL_DATA = Path(os.environ.get("THOR_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))

random = np.random.default_rng(0)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        against_scipy(Path(scratch))
        beside_the_stream(write_demo(Path(scratch) / "demo"))


def against_scipy(scratch: Path) -> None:
    values = random.normal(0, 20, (len(FEET), len(LATS), len(LONS), 2)).astype(np.float32)
    scipy = RegularGridInterpolator((FEET, LATS, LONS), values)
    lat, lon = np.meshgrid(LATS, LONS, indexing="ij")
    regular = write_winds(scratch / "regular", Grid(lat, lon), values)
    curved, name = REAL_DATA / "appendix-a", "the curved grid of appendix-a"
    if not curved.exists():
        bent = Grid(lat + 4 * np.cos(np.radians(2 * (lon + 97))), -97 + (lon + 97) * (0.6 + lat / 60))
        curved, name = write_winds(scratch / "curved", bent, values), "a curved grid (no real data here)"
    where = [random.uniform(*ends, AIRCRAFT) for ends in ((24, 52), (-124, -70), (FEET[0], FEET[-1]))]
    points = np.stack([where[2], where[0], where[1]], axis=-1)

    heading(f"{AIRCRAFT:,} aircraft")
    for path, label, target in ((regular, "a regular grid", 1), (curved, name, 2)):
        with Scenario.open(path) as scenario:
            sampler = Sampler(scenario)
            ours, theirs = race(lambda s=sampler: s.sample(*where, products=WIND), lambda: scipy(points), 60)
            figure(f"Sampler on {label}", ours * 1e3, "ms")
            figure("  as a multiple of SciPy's time on the regular grid", ours / theirs, "x", at_most=target)
            if path == regular:
                wind = sampler.sample(*where, products=WIND)[WIND]
                difference = np.abs(np.stack([wind.u, wind.v], axis=-1) - scipy(points)).max()
                figure("  greatest difference from SciPy's values", difference * 1e9, "nm/s", at_most=1)

    heading("One point through the blocking client")
    for path, label in ((regular, "a regular grid"), (curved, name)):
        with thor(path) as server, Client(f"127.0.0.1:{server.port}", products=[WIND]) as client:
            for smooth in (False, True):
                ours, theirs = race(
                    lambda c=client, s=smooth: c.sample(35.2, -97.4, 12_000, smooth=s),
                    lambda: scipy((12_000, 35.2, -97.4)),
                    2_000,
                )
                figure(f"On {label}{', smooth' * smooth}", ours * 1e6, "us")
                figure("  as a multiple of SciPy's time", ours / theirs, "x", at_most=1)


def write_winds(folder: Path, grid: Grid, values: np.ndarray) -> Path:
    with ScenarioWriter(folder, folder.name) as writer:
        writer.add_grid("WINDS_GRID", grid)
        writer.add(WIND, "gridded", 3_600, [(step, Gridded(FEET, values)) for step in range(2)])
    return folder / "scenario.xml"


def race(ours: Callable[[], object], theirs: Callable[[], object], rounds: int) -> tuple[float, float]:
    """Median seconds of each, taken in turn so that both meet the same load."""
    times: tuple[list[float], list[float]] = ([], [])
    for _ in range(rounds):
        for work, taken in zip((ours, theirs), times, strict=True):
            began = time.perf_counter()
            work()
            taken.append(time.perf_counter() - began)
    return statistics.median(times[0]), statistics.median(times[1])


def beside_the_stream(demo: Path) -> None:
    heading(f"Lateness of a record every 20 ms, beside queries of {LARGE_QUERY_POINTS:,} points and routes")
    with (
        thor(demo, "--rate", 12_000, "--loop") as server,
        thor(demo) as other,
        ProcessPoolExecutor(2) as askers,
    ):
        url, other_url = (f"http://127.0.0.1:{each.port}" for each in (server, other))
        list(askers.map(ask, [url, other_url], [0, 0]))
        with Client(url, products=["LIGHTNING"], delivery="all") as client:
            started = server.resume()
            # Asking another server loads the machine as much, which tells the machine's share from ours.
            for label, urls in (
                ("Idle", []),
                ("Two ask another server", [other_url] * 2),
                ("Two ask", [url] * 2),
            ):
                asking = [askers.submit(ask, each, 5) for each in urls]
                late = lateness(client, started, 4)
                taken = [each.result() for each in asking]
                figure(f"{label}: median", statistics.median(late) * 1e3, "ms")
                target = 20 if url in urls else None
                figure(f"{label}: 99th percentile", np.quantile(late, 0.99) * 1e3, "ms", at_most=target)
            figure("One query of every product", statistics.mean(taken), "s")


def lateness(client: Client, started: float, seconds: float) -> list[float]:
    # The first second goes in catching up with what came while nothing was reading.
    late, end, state = [], time.time() + 1 + seconds, client.state
    for record in client:
        due = started + (record.epoch * state.duration + record.time) / state.rate
        if due > end:
            break
        if due > end - seconds:
            late.append(time.time() - due)
    return late


def ask(url: str, seconds: float) -> float:
    """Ask for at least so long, and return the seconds that the last large sample took."""
    lat, lon = (random.uniform(*ends, LARGE_QUERY_POINTS).tolist() for ends in ((26, 37), (-107, -92)))
    waypoints = [{"lat": lat[n], "lon": lon[n], "alt": 9_000, "time": 500 * n} for n in range(50)]
    bodies = {"route": {"waypoints": waypoints}, "sample": {"lat": lat, "lon": lon, "alt": 9_000}}
    opener, end = urllib.request.build_opener(urllib.request.ProxyHandler({})), time.time() + seconds
    while True:
        for route, body in bodies.items():
            began = time.time()
            with opener.open(f"{url}/v1/sessions/default/{route}", json.dumps(body).encode(), 120) as answer:
                while answer.read(1 << 20):
                    pass
        if time.time() > end:
            return time.time() - began
