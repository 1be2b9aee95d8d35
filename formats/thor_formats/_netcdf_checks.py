"""What must be known of netCDF content before the C libraries see it.

They trust the counts in a header, so a wrong one can crash them or make them allocate gigabytes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from thor_formats.errors import FormatError
from thor_formats.files import StrPath

CLASSIC_MAGICS = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
DAMAGED = "The file is damaged; copy or download it again."

_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8}
_CDF5_TYPE_BYTES = _TYPE_BYTES | {7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_MAX_NAME_BYTES = 256
_MAX_RANK = 32
_MAX_LIST_LENGTH = 8192


class _Extent(NamedTuple):
    begin: int
    size: int
    per_record: bool


class _ClassicHeader:
    def __init__(self, data: bytes, source: StrPath) -> None:
        self._data, self._source = data, source
        version = data[3]
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8
        self._type_bytes = _CDF5_TYPE_BYTES if version == 5 else _TYPE_BYTES
        self.offset = self._field_offset = 4

    def count(self) -> int:
        return self._integer(self._count_bytes)

    def dimensions(self) -> list[int]:
        return [self.count() for _ in self._named_entries(_DIMENSIONS)]

    def skip_attributes(self) -> None:
        for _ in self._named_entries(_ATTRIBUTES):
            self._take(_padded(self._item_bytes() * self.count()))

    def variables(self, dimensions: list[int]) -> Iterator[_Extent]:
        for _ in self._named_entries(_VARIABLES):
            rank = self._count_to(_MAX_RANK, "a variable's rank")
            shape = [
                dimensions[self._count_to(len(dimensions) - 1, "a dimension number")] for _ in range(rank)
            ]
            self.skip_attributes()
            per_record = shape[:1] == [0]
            size = self._item_bytes() * math.prod(shape[per_record:])
            self.count()  # The stored size overflows on large variables, so it is worked out instead.
            yield _Extent(self._integer(self._offset_bytes), size, per_record)

    def _named_entries(self, tag: int) -> Iterator[None]:
        found = self._integer(4)
        length = self._count_to(_MAX_LIST_LENGTH, "the length of a list")
        if length and found != tag:
            raise self._damage(f"a list is tagged {found}, not {tag}")
        for _ in range(length):
            self._take(_padded(self._count_to(_MAX_NAME_BYTES, "the length of a name")))
            yield

    def _item_bytes(self) -> int:
        code = self._integer(4)
        if code not in self._type_bytes:
            raise self._damage(f"{code} is not a data type")
        return self._type_bytes[code]

    def _count_to(self, limit: int, what: str) -> int:
        count = self.count()
        if count > limit:
            raise self._damage(f"{what} is {count:,}, and the limit is {limit:,}")
        return count

    def _integer(self, size: int) -> int:
        self._take(size)
        return int.from_bytes(self._data[self._field_offset : self.offset], "big")

    def _take(self, size: int) -> None:
        self._field_offset, self.offset = self.offset, self.offset + size
        _check_length(self._data, self.offset, self._source)

    def _damage(self, fact: str) -> FormatError:
        return FormatError(
            f"in the netCDF header, {fact}. {DAMAGED}", source=self._source, offset=self._field_offset
        )


def check_classic(data: bytes, source: StrPath) -> int:
    """Check that a netCDF-3 header is sound and that all its data is there. Returns the header's size."""
    header = _ClassicHeader(data, source)
    records = header.count()
    dimensions = header.dimensions()
    header.skip_attributes()
    extents = list(header.variables(dimensions))
    sizes = [extent.size for extent in extents if extent.per_record]
    # A lone record variable is stored without padding.
    record_bytes = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
    ends = [
        begin + size + per_record * (records - 1) * record_bytes
        for begin, size, per_record in extents
        if records or not per_record
    ]
    _check_length(data, max(ends, default=0), source)
    return header.offset


def check_hdf5(data: bytes, source: StrPath) -> None:
    """Check that netCDF-4 content is as long as its superblock says."""
    _check_length(data, 16, source)
    version = data[8]
    address_bytes, first_address = (data[13], 24 + 4 * version) if version < 2 else (data[9], 12)
    end_address = first_address + 2 * address_bytes
    _check_length(data, end_address + address_bytes, source)
    _check_length(data, int.from_bytes(data[end_address : end_address + address_bytes], "little"), source)


def _check_length(data: bytes, needed: int, source: StrPath) -> None:
    if needed > len(data):
        raise FormatError(
            f"the netCDF content ends here, but its header calls for {needed:,} bytes. "
            "The file is cut short or damaged; copy or download it again.",
            source=source,
            offset=len(data),
        )


def _padded(size: int) -> int:
    return size + -size % 4
