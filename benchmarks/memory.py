"""Memory for each client, and opening time and memory as a scenario grows."""

from __future__ import annotations

import tempfile
import time
import timeit
from pathlib import Path

from benchmarks.harness import STREAM, custom_scenario, thor
from benchmarks.load import clients
from benchmarks.report import figure, heading
from thor_formats import Scenario

CLIENTS = 10_000
# (records, bytes each). The files are sparse, so the bytes come from the page cache and not from a disk.
SIZES = [(250, 4_000_000), (2_500, 400_000), (2_500, 4_000_000)]


def many_clients(folder: Path) -> None:
    heading(f"{CLIENTS:,} clients")
    with thor(custom_scenario(folder, 11, 2_000, 0.5)) as server:
        before = server.anonymous_bytes()
        with clients(server.port, f"{STREAM}?delivery=all", CLIENTS) as listeners:
            listeners.expect(10, 2_000)
            server.resume()
            listeners.arrivals()
            figure(
                "Server memory for each",
                (server.anonymous_bytes() - before) / CLIENTS / 1000,
                "kB",
                at_most=50,
            )


def large_scenario(folder: Path, records: int, size: int) -> None:
    heading(f"{records * size / 1e9:g} GB in {records:,} records")
    scenario = custom_scenario(folder, records, size, 1, sparse=True)
    figure("Opening", min(timeit.repeat(lambda: Scenario.open(scenario).close(), number=1)) * 1000, "ms")
    with (
        thor(scenario, "--rate", 1e6) as server,
        clients(server.port, f"{STREAM}?delivery=all", 1) as listener,
    ):
        samples = [server.anonymous_bytes()]
        listener.expect(records - 1, size)
        server.resume()
        while not listener.finished():
            time.sleep(0.02)
            samples.append(server.anonymous_bytes())
        listener.arrivals()
    figure("Anonymous memory at the start", samples[0] / 1e6, "MB")
    figure("Most in the first half of a full playback", max(samples[: len(samples) // 2]) / 1e6, "MB")
    figure("Most in the second half", max(samples[len(samples) // 2 :]) / 1e6, "MB")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        many_clients(Path(folder))
        for records, size in SIZES:
            large_scenario(Path(folder), records, size)
