"""What all Thor record layouts share."""

from __future__ import annotations

from typing import Literal

Buffer = bytes | bytearray | memoryview
ByteOrder = Literal["<", ">"]
BYTE_ORDERS: tuple[ByteOrder, ByteOrder] = ("<", ">")
