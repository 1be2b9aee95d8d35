"""The two-word header of every timed record, and the index made by walking those headers."""

from __future__ import annotations

import struct
from array import array
from dataclasses import dataclass, field

from thor_formats.errors import FormatError
from thor_formats.thor.layout import BYTE_ORDERS, ByteOrder
from thor_formats.thor.mapped import MappedFile

HEADER = {order: struct.Struct(order + "II") for order in BYTE_ORDERS}  # step, payload length
HEADER_BYTES = HEADER["<"].size
MAX_WORD = 0xFFFF_FFFF
# A file of zeros is millions of empty records, all out of order.
MAX_PROBLEMS = 20


@dataclass
class RecordIndex:
    """Each record's step, and its payload's offset and size, as far as the headers could be followed."""

    order: ByteOrder
    steps: array[int] = field(default_factory=lambda: array("q"))
    offsets: array[int] = field(default_factory=lambda: array("q"))
    sizes: array[int] = field(default_factory=lambda: array("q"))
    problems: list[FormatError] = field(default_factory=list)

    def add(self, step: int, offset: int, size: int) -> None:
        self.steps.append(step)
        self.offsets.append(offset)
        self.sizes.append(size)


def index_records(file: MappedFile) -> list[RecordIndex]:
    """The file's index in each byte order that fits it, the likelier first.

    If neither fits, the one result is the index that came nearer, with its problems.
    """
    walks = [_walk(file, order) for order in BYTE_ORDERS]
    whole = [index for index in walks if not index.problems]
    if whole:
        return sorted(whole, key=lambda index: index.steps[-1])
    head = file.read(0, min(file.size, HEADER_BYTES)).ljust(HEADER_BYTES, b"\0")
    # Read in the wrong order, small numbers become huge.
    return [min(walks, key=lambda index: (-len(index.steps), sum(HEADER[index.order].unpack(head))))]


def _walk(file: MappedFile, order: ByteOrder) -> RecordIndex:
    index = RecordIndex(order)
    at = 0

    def report(problem: str, step: int | None) -> None:
        index.problems.append(FormatError(problem, source=file.path, step=step, offset=at))

    while at < file.size and len(index.problems) < MAX_PROBLEMS:
        previous = index.steps[-1] if index.steps else None
        remaining = file.size - at - HEADER_BYTES
        if remaining < 0:
            after = "" if previous is None else f" after step {previous}"
            report(f"the file ends inside the record header{after}. It is cut short; copy it again.", None)
            break
        step, size = HEADER[order].unpack(file.read(at, HEADER_BYTES))
        if size > remaining:
            wrong_type = "" if index.steps else " If it is whole, it is not a Thor file of this FILE_TYPE."
            report(
                f"the record declares {size:,} bytes, but {remaining:,} remain. "
                f"The file is cut short; copy it again.{wrong_type}",
                step,
            )
            break
        if previous is not None and step <= previous:
            report(f"it follows step {previous}, but steps must rise. Write the records in order.", step)
        index.add(step, at + HEADER_BYTES, size)
        at += HEADER_BYTES + size
    return index
