"""Servers as processes of their own, and scenarios for them to play."""

from __future__ import annotations

import json
import os
import socket
import struct
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import psutil

from thor_formats import Descriptor, ProductEntry, write_descriptor

STREAM = "/v1/sessions/default/stream"
START_SECONDS = 60


@dataclass(frozen=True)
class Process:
    pid: int
    port: int

    def cpu_seconds(self) -> float:
        times = psutil.Process(self.pid).cpu_times()
        return times.user + times.system

    def anonymous_bytes(self) -> int:
        memory = psutil.Process(self.pid).memory_info()
        return memory.rss - memory.shared

    def call(self, path: str, body: Any = None) -> Any:
        """GET, or POST if there is a body, below a thor server's default session."""
        url = f"http://127.0.0.1:{self.port}/v1/sessions/default/{path}"
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, data, 60) as response:
            return json.load(response)

    def resume(self) -> float:
        """Start a thor server's clock, and return the UTC at which it started."""
        revision = self.call("resume", {})["revision"]
        return datetime.fromisoformat(self.call(f"journal?after={revision - 1}")[0]["utc"]).timestamp()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def started(
    command: list[Any], port: int, **options: Any
) -> Iterator[tuple[Process, subprocess.Popen[bytes]]]:
    """Run a command until the block ends, once it listens on a loopback port."""
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, **options) as child:
        try:
            deadline = time.monotonic() + START_SECONDS
            while not _listens(child.pid, port):
                if child.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"{command} did not start")
                time.sleep(0.05)
            yield Process(child.pid, port), child
        finally:
            child.kill()


def _listens(pid: int, port: int) -> bool:
    return any(each.laddr.port == port for each in psutil.Process(pid).net_connections())


@contextmanager
def thor(scenario: Path, *flags: Any) -> Iterator[Process]:
    """A paused thor server. The load answers no pings, so it is given all the time that it needs."""
    port = free_port()
    command = [sys.executable, "-m", "thor_cli", "serve", scenario, "--port", port, "--paused"]
    with started([*command, "--client-timeout", 600, "--log-level", "warning", *flags], port) as (server, _):
        server.call("journal")
        yield server


def write_custom(path: Path, records: int, size: int, *, sparse: bool = False) -> None:
    """A product of Custom records: random bytes, or holes that take no disk."""
    payload = b"" if sparse else os.urandom(size)
    with path.open("wb") as file:
        for step in range(records):
            file.seek(step * (8 + size))
            file.write(struct.pack("<II", step, size) + payload)
        file.truncate(records * (8 + size))


def custom_scenario(folder: Path, records: int, size: int, period: float, *, sparse: bool = False) -> Path:
    """A scenario whose one product, X, is in ``x.dat``."""
    write_custom(folder / "x.dat", records, size, sparse=sparse)
    entry = ProductEntry(product_name="X", update_delay=period, file_path="x.dat", file_type="custom")
    write_descriptor(folder / "scenario.xml", Descriptor(scenario_id="bench", products=(entry,)))
    return folder / "scenario.xml"
