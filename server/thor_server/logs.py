"""Log lines, as text or JSON, that a client can neither forge nor find a token in."""

from __future__ import annotations

import json
import logging
from collections.abc import Iterable
from datetime import UTC, datetime
from urllib.parse import quote

from thor_formats.printable import printable
from thor_formats.summary import iso_utc


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool, secrets: Iterable[str | None]) -> None:
        super().__init__()
        self._as_json = as_json
        self._secrets = [form for secret in secrets if secret for form in (secret, quote(secret, safe=""))]

    def format(self, record: logging.LogRecord) -> str:
        fields = {
            "time": iso_utc(datetime.fromtimestamp(record.created, UTC)),
            "level": record.levelname.lower(),
            "message": self._hide(record.getMessage()),
        }
        if record.exc_info:
            fields["exception"] = self._hide(self.formatException(record.exc_info))
        if self._as_json:
            return json.dumps(fields | getattr(record, "fields", {}))
        trace = "".join(f"\n    {printable(line)}" for line in fields.get("exception", "").splitlines())
        return f"{fields['time'][:19]}Z {fields['level']}: {printable(fields['message'])}{trace}"

    def _hide(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "[token]")
        return text


def _not_a_bad_request(record: logging.LogRecord) -> bool:
    """aiohttp logs a traceback, quoting the request, for every one that is not HTTP."""
    return not (record.exc_info and type(record.exc_info[1]).__module__ == "aiohttp.http_exceptions")


def configure_logging(level: str, *, as_json: bool, secrets: Iterable[str | None] = ()) -> None:
    """Send all logging to standard error."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(as_json, secrets))
    handler.addFilter(_not_a_bad_request)
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("thor").setLevel(level.upper())
