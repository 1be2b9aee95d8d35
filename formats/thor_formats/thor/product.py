"""A product file opened for reading, and its records."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from thor_formats.catalogue import ProductInfo
from thor_formats.errors import FormatError, NotFoundError
from thor_formats.thor.framing import RecordIndex
from thor_formats.thor.layout import Buffer
from thor_formats.thor.mapped import MappedFile
from thor_formats.thor.payload import Value, decode_payload, swap_payload
from thor_formats.timeunits import to_ns, to_seconds


class Product:
    """The records of one product, in order. A grid is one record, with no step, in force at all times."""

    def __init__(self, info: ProductInfo, file: MappedFile, index: RecordIndex) -> None:
        self.info = info
        self.name = info.name
        self._file = file
        self._index = index
        self._delay_ns = to_ns(info.delay or 0)

    def __repr__(self) -> str:
        return f"<Product {self.name}: {len(self)} {self.info.type} records>"

    def __len__(self) -> int:
        return len(self._index.steps)

    def __getitem__(self, position: int) -> Record:
        return Record(self, range(len(self))[position])

    def __iter__(self) -> Iterator[Record]:
        return (Record(self, position) for position in range(len(self)))

    @property
    def path(self) -> Path:
        return self._file.path

    @property
    def big_endian(self) -> bool:
        return self._index.order == ">"

    @property
    def duration_ns(self) -> int:
        return self.due_ns(-1) + self._delay_ns if len(self) else 0

    def due_ns(self, position: int) -> int:
        """When the record at a position in the file is due."""
        return self._index.steps[position] * self._delay_ns

    def count_due(self, time_ns: int) -> int:
        """How many records are due by this time. The last of them is in force."""
        return bisect_right(self._index.steps, time_ns // self._delay_ns) if self._delay_ns else 1

    def in_force(self, time: float) -> Record | None:
        """The record in force at a scenario time in seconds; None before the first."""
        count = self.count_due(to_ns(time))
        return Record(self, count - 1) if count else None

    def record(self, step: int) -> Record:
        """The record with this step number. A grid answers to 0."""
        steps = self._index.steps
        position = bisect_left(steps, step)
        if position == len(steps) or steps[position] != step:
            raise NotFoundError(
                f"{self.name} has no step {step}; it has {len(steps)}, from {steps[0]} to {steps[-1]}."
            )
        return Record(self, position)

    def verify(self) -> None:
        """Raise ``FileChangedError`` if the file has been cut short or overwritten since it was opened."""
        self._file.verify()

    def is_at_path(self) -> bool:
        """False once the file has been deleted, or another has been renamed over it."""
        return self._file.is_at_path()

    def close(self) -> None:
        self._file.close()


@dataclass(frozen=True, slots=True)
class Record:
    """One record of a product. Nothing is read until it is asked for."""

    product: Product
    position: int

    @property
    def step(self) -> int | None:
        return None if self.product.info.type == "grid" else self.product._index.steps[self.position]

    @property
    def time(self) -> float:
        """When it is due, in scenario seconds."""
        return to_seconds(self.product.due_ns(self.position))

    @property
    def offset(self) -> int:
        """Where its payload starts in the file."""
        return self.product._index.offsets[self.position]

    @property
    def size(self) -> int:
        return self.product._index.sizes[self.position]

    @property
    def payload(self) -> memoryview:
        """The little-endian payload: a view of the mapping, unless the file is big-endian."""
        if self.product.big_endian:
            return memoryview(self.read())
        return self.product._file.view(self.offset, self.size)

    def read(self) -> bytes:
        """A copy of the little-endian payload, which stays good whatever then happens to the file."""
        data = self.product._file.read(self.offset, self.size)
        self.product.verify()
        if not self.product.big_endian:
            return data
        with self.locating():
            return swap_payload(self.product.info, data)

    def decode(self, *, copy: bool = False) -> Value:
        """The value. Its arrays are views of the mapping, or with ``copy`` of :meth:`read`."""
        payload: Buffer = self.read() if copy else self.payload
        with self.locating():
            return decode_payload(self.product.info, payload)

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Give an error about the payload its file, its step and its offset in the file."""
        try:
            yield
        except FormatError as error:
            raise FormatError(
                error.problem,
                source=self.product.path,
                step=self.step,
                offset=self.offset + (error.offset or 0),
            ) from None
