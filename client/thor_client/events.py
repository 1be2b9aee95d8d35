"""What a client receives."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from thor_formats import ProductInfo, State, Value, decode_payload
from thor_formats.messages import Clear, ErrorMessage


@dataclass(frozen=True)
class Record:
    """One step of a product, or a grid, whose ``step`` is None."""

    info: ProductInfo = field(repr=False)
    product: str
    step: int | None
    time: float
    epoch: int
    skipped: int
    payload: bytes = field(repr=False)

    @cached_property
    def value(self) -> Value:
        """Text, a list of ``Region``, a ``Grid``, a ``Gridded``, or a custom product's bytes."""
        return decode_payload(self.info, self.payload)


@dataclass(frozen=True)
class Grant:
    """A lockstep session has reached ``time``; ``records`` came on the way and have not been yielded."""

    time: float
    records: list[Record]


Event = Record | State | Clear | ErrorMessage
