"""Clients of a thor server, for asyncio and for blocking programs."""

from thor_client.blocking import Client, Control
from thor_client.client import AsyncClient
from thor_client.control import AsyncControl
from thor_client.errors import ConnectError, ServerError
from thor_client.events import Event, Grant, Record
from thor_formats import State
from thor_formats.messages import Clear, ErrorMessage

__all__ = [
    "AsyncClient",
    "AsyncControl",
    "Clear",
    "Client",
    "ConnectError",
    "Control",
    "ErrorMessage",
    "Event",
    "Grant",
    "Record",
    "ServerError",
    "State",
]
