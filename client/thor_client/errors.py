"""What can go wrong between a client and a server."""

from __future__ import annotations

from thor_formats import ThorError


class ConnectError(ThorError):
    """No server could be reached, or the stream was ended for good."""


class ServerError(ThorError):
    """The server refused a request. The message is its ``detail``."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status
