"""Payloads read, checked and encoded beside the event loop, once each, and kept within a bound."""

from __future__ import annotations

import asyncio
import hashlib
import logging
from collections import OrderedDict, deque
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from thor_formats import FormatError, Record
from thor_formats.thor.as_json import encode_json
from thor_formats.thor.regions import walk_regions

# "mapped" is a view of the file, for the kernel's eyes only: if the file is cut short, a write from the
# view fails, where reading it in this process would be SIGBUS.
Form = Literal["mapped", "copied", "json"]

MAX_BYTES = 64 << 20
MAX_ENTRIES = 512
# Up to this size, joining a payload to its headers costs less than writing the pieces.
SMALL_BYTES = 16 << 10

log = logging.getLogger("thor")


@dataclass(frozen=True)
class Payload:
    data: memoryview

    @cached_property
    def etag(self) -> str:
        return hashlib.sha256(self.data).hexdigest()


Loading = asyncio.Future[Payload | FormatError]


class Payloads:
    """A fault is a result like any other, so that a damaged record too is read once."""

    def __init__(self) -> None:
        self._entries: OrderedDict[tuple[Record, Form], Loading] = OrderedDict()
        self._sizes: dict[tuple[Record, Form], int] = {}
        self._bytes = 0
        self._readers = ThreadPoolExecutor(4, "thor-read")
        # Apart from the readers, so that raw subscribers never queue behind an encoding.
        self._encoder = ThreadPoolExecutor(1, "thor-encode")

    def load(self, record: Record, form: Form) -> Loading:
        """The payload, now or soon. Never cancel the result: others wait on it too."""
        key = (record, form)
        loading = self._entries.get(key)
        if loading is not None:
            self._entries.move_to_end(key)
            return loading
        pool = self._encoder if form == "json" else self._readers
        loading = self._entries[key] = asyncio.get_running_loop().run_in_executor(
            pool, _prepare, record, form
        )
        loading.add_done_callback(lambda done: self._account(key, done))
        return loading

    async def get(self, record: Record, form: Form) -> Payload:
        result = await asyncio.shield(self.load(record, form))
        record.product.verify()
        if isinstance(result, FormatError):
            raise result.with_traceback(None)
        return result

    def close(self) -> None:
        for pool in (self._readers, self._encoder):
            pool.shutdown(wait=True, cancel_futures=True)
        self._entries.clear()

    def _account(self, key: tuple[Record, Form], done: Loading) -> None:
        if done.cancelled() or self._entries.get(key) is not done:
            return
        result = done.result()
        self._sizes[key] = size = len(result.data) if isinstance(result, Payload) else 0
        self._bytes += size
        while self._bytes > MAX_BYTES or len(self._entries) > MAX_ENTRIES:
            oldest, _ = self._entries.popitem(last=False)
            self._bytes -= self._sizes.pop(oldest, 0)


def _prepare(record: Record, form: Form) -> Payload | FormatError:
    product = record.product
    try:
        if form == "json":
            return Payload(memoryview(encode_json(product.info, record.decode(copy=True))))
        # Reading brings cold pages into memory, so that the loop will not wait for the disk.
        data = record.read()
        if product.info.type == "region":
            with record.locating():
                deque(walk_regions(data), maxlen=0)
        in_place = form == "mapped" and len(data) > SMALL_BYTES and not product.big_endian
        return Payload(record.payload if in_place else memoryview(data))
    except FormatError as error:
        log.error("%s", error)
        return error.with_traceback(None)
    except MemoryError:
        return FormatError("there is not enough memory to send it.", source=product.path, step=record.step)
