"""A trial opening of netCDF-4 content in a second process.

One wrong byte can send the HDF5 library into a loop that nothing within the process can interrupt.
The process is kept for the next file, since starting it takes far longer than a trial.
"""

from __future__ import annotations

import atexit
import faulthandler
import os
import struct
import subprocess
import sys
from contextlib import suppress
from typing import IO, Any, cast

from thor_formats.errors import ThorError

# A sound file opens in milliseconds; the rest is for a machine under load.
TRIAL_SECONDS = 10.0

_REQUEST = struct.Struct("<Qd")  # bytes of content to follow, seconds allowed
_READY = b"."
# By the id of the process that started it: a forked child must not share its parent's pipes.
_workers: dict[int, subprocess.Popen[bytes]] = {}


def survives_opening(data: bytes) -> bool:
    """Whether the library returns from opening ``data``, even with an error. One thread at a time."""
    survived = False
    try:
        worker = _running_worker()
        requests, replies = cast("IO[bytes]", worker.stdin), cast("IO[bytes]", worker.stdout)
        with suppress(OSError):
            requests.write(_REQUEST.pack(len(data), TRIAL_SECONDS))
            requests.write(data)
            requests.flush()
            survived = replies.read(1) == _READY
    finally:
        if not survived:
            _stop_worker()
    return survived


def _running_worker() -> subprocess.Popen[bytes]:
    if (worker := _workers.get(os.getpid())) and worker.poll() is None:
        return worker
    _stop_worker()
    with suppress(OSError):
        worker = _workers[os.getpid()] = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
        )
        if worker.stdout and worker.stdout.read(1) == _READY:
            return worker
    raise ThorError(
        f"netCDF-4 files are tried in a second process, and {sys.executable} could not start it. "
        "Check that this Python can run and can import netCDF4."
    )


@atexit.register
def _stop_worker() -> None:
    if worker := _workers.pop(os.getpid(), None):
        with suppress(OSError), worker:
            worker.kill()


def _touch(group: Any) -> None:
    """Make the library load what it would otherwise leave until asked."""
    for owner in (group, *group.variables.values()):
        with suppress(Exception):
            for name in owner.ncattrs():
                owner.getncattr(name)
    for dimension in group.dimensions.values():
        len(dimension)
    for inner in group.groups.values():
        _touch(inner)


def _serve() -> None:
    import netCDF4

    while True:
        sys.stdout.buffer.write(_READY)
        sys.stdout.buffer.flush()
        if not (request := sys.stdin.buffer.read(_REQUEST.size)):
            return
        size, seconds = _REQUEST.unpack(request)
        data = sys.stdin.buffer.read(size)
        # Its watchdog is a C thread, so it ends the process even while the library holds the interpreter.
        faulthandler.dump_traceback_later(seconds, exit=True)
        with suppress(Exception), netCDF4.Dataset("memory", memory=data) as dataset:
            _touch(dataset)
        faulthandler.cancel_dump_traceback_later()
        del data


if __name__ == "__main__":
    _serve()
