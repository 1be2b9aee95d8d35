"""The playback daemon."""

from thor_server.server import Server, serve
from thor_server.settings import Settings

__all__ = ["Server", "Settings", "serve"]
