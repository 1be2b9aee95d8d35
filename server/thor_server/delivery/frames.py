"""Messages and records as the bytes that go on the wire: WebSocket frames, or server-sent events."""

from __future__ import annotations

import os
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple
from urllib.parse import quote

import orjson

from thor_formats import FormatError, Record, Scenario
from thor_formats.messages import MAX_MESSAGE_BYTES, Clear, Encoding, ErrorMessage, Hello, Message
from thor_server.delivery.cursor import Deliver
from thor_server.delivery.payloads import SMALL_BYTES, Form
from thor_server.library import describe_fault

TEXT, BINARY, CLOSE, PING, PONG = 0x1, 0x2, 0x8, 0x9, 0xA
_FINAL = 0x80


class Frame(NamedTuple):
    """One buffer, or pairs of buffers after each of which a control frame may be sent."""

    pieces: tuple[bytes | memoryview, ...]
    size: int


def whole(data: bytes) -> Frame:
    return Frame((data,), len(data))


def frame_head(opcode: int, size: int) -> bytes:
    """The head of an unmasked, unfragmented WebSocket frame (RFC 6455, section 5.2)."""
    if size < 126:
        return struct.pack("!BB", _FINAL | opcode, size)
    if size < 1 << 16:
        return struct.pack("!BBH", _FINAL | opcode, 126, size)
    return struct.pack("!BBQ", _FINAL | opcode, 127, size)


def control(opcode: int, data: bytes = b"") -> Frame:
    return whole(frame_head(opcode, len(data)) + data)


@dataclass(frozen=True, slots=True)
class Wire:
    """How a connection wants its bytes. Connections with equal wires can be sent the same ones."""

    protocol: Literal["websocket", "events", "chunked events"]
    encoding: Encoding
    # Whether the transport hands buffers to the kernel without reading or copying them.
    direct: bool

    @property
    def form(self) -> Form | None:
        if self.encoding == "raw":
            return "mapped" if self.direct else "copied"
        return "json" if self.encoding == "json" else None

    def message(self, message: Message) -> Frame:
        return whole(self._text(message.model_dump_json().encode()))

    def keepalive(self) -> Frame:
        return control(PING) if self.protocol == "websocket" else whole(self._chunk(b":\n\n"))

    def farewell(self, code: int, reason: str) -> Frame:
        if self.protocol == "websocket":
            return control(CLOSE, struct.pack("!H", code) + reason.encode())
        return whole(self._chunk(b""))

    def hello(self, scenario: Scenario) -> Frame:
        frame = self.message(Hello(scenario=scenario.info))
        if frame.size > MAX_MESSAGE_BYTES:
            brief = [
                info.model_copy(update={"steps": None, "sources": []}) for info in scenario.info.products
            ]
            frame = self.message(Hello(scenario=scenario.info.model_copy(update={"products": brief})))
        return frame

    def fault(self, record: Record, error: FormatError) -> Frame:
        """What was in force before is no longer, and its successor cannot be had."""
        name = record.product.name
        report = ErrorMessage(detail=describe_fault(name, error), product=name, step=record.step)
        return whole(b"".join(self.message(each).pieces[0] for each in (report, Clear(product=name))))

    def record(self, item: Deliver, data: memoryview) -> Frame:
        if self.protocol != "websocket":
            head = self._header(item, len(data), 0)[:-1] + b',"payload":'
            size = len(b"data: ") + len(head) + len(data) + len(b"}\n\n")
            before, after = (b"%x\r\n" % size, b"\r\n") if self.protocol == "chunked events" else (b"", b"")
            return _gather([before + b"data: " + head, data, b"}\n\n", after])
        parts = [data[start : start + MAX_MESSAGE_BYTES] for start in range(0, len(data), MAX_MESSAGE_BYTES)]
        pieces: list[bytes | memoryview] = []
        lead = self._text(self._header(item, len(data), len(parts)))
        for part in parts:
            pieces += [lead + frame_head(BINARY, len(part)), part]
            lead = b""
        return _gather(pieces) if parts else whole(lead)

    def notification(self, item: Deliver, scenario: Scenario) -> Frame:
        record, product = item.record, item.record.product
        names = (quote(name, safe="") for name in (scenario.id, product.name))
        where = {
            # Once a rebuild has replaced the file, the offsets are no longer true of the one at that path.
            "file": _relative(product.path, scenario.path.parent) if product.is_at_path() else None,
            "offset": record.offset,
            "byte_order": "big" if product.big_endian else "little",
            "url": "/v1/scenarios/{}/products/{}/records/{}".format(*names, record.step or 0),
        }
        return whole(self._text(self._header(item, record.size, 0, **where)))

    def _header(self, item: Deliver, size: int, parts: int, **more: Any) -> bytes:
        record = item.record
        identity = {
            "type": "record",
            "product": record.product.name,
            "step": record.step,
            "time": record.time,
        }
        return orjson.dumps(
            identity | {"epoch": item.epoch, "bytes": size, "parts": parts, "skipped": item.skipped} | more
        )

    def _text(self, data: bytes) -> bytes:
        if self.protocol == "websocket":
            return frame_head(TEXT, len(data)) + data
        return self._chunk(b"data: " + data + b"\n\n")

    def _chunk(self, data: bytes) -> bytes:
        return b"%x\r\n%b\r\n" % (len(data), data) if self.protocol == "chunked events" else data


def _gather(pieces: list[bytes | memoryview]) -> Frame:
    # Judged by the payload, since one larger than this may be mapped and must not be read here.
    size = sum(map(len, pieces))
    return whole(b"".join(pieces)) if len(pieces[1]) <= SMALL_BYTES else Frame(tuple(pieces), size)


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another Windows drive
        return path.as_posix()
