"""The HTTP and WebSocket interface."""

__all__: list[str] = []
