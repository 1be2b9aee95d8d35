"""Files in the NATS object store, each under its SHA-256."""

from __future__ import annotations

import asyncio
import base64
import io
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from nats.js import api
from nats.js.errors import DigestMismatchError, NotFoundError
from nats.js.object_store import ObjectStore

from thor_formats import FormatError
from thor_server.cluster.dialling import FAULTS, Dialler, explain, hang_up
from thor_server.cluster.manifest import hash_file
from thor_server.cluster.streams import ensure_stream
from thor_server.errors import UnavailableError
from thor_server.settings import Settings

# nats-py waits for ever for the rest of an object whose server has gone.
STALL_SECONDS = 10.0
_DAMAGED = "NATS lacks one of its files, or holds it damaged. Run `thor publish --force` on the scenario."


class Objects:
    def __init__(self, store: ObjectStore) -> None:
        self._store = store

    async def has(self, sha256: str) -> bool:
        try:
            return _hash_of(await self._store.get_info(sha256)) == sha256
        except NotFoundError:
            return False

    async def upload(self, sha256: str, path: Path) -> None:
        with path.open("rb") as file:
            info = await self._store.put(sha256, file)
        if _hash_of(info) != sha256:
            await self._store.delete(sha256)
            raise FormatError("it changed while it was being published. Publish it again.", source=path)

    async def download(self, sha256: str, path: Path) -> None:
        with path.open("wb") as file:
            await self._receive(sha256, file)
        if await asyncio.to_thread(hash_file, path) != sha256:
            raise UnavailableError(_DAMAGED)

    async def _receive(self, sha256: str, file: io.BufferedWriter) -> None:
        getting = asyncio.create_task(self._store.get(sha256, file))
        try:
            size = -1
            while not getting.done():
                if size == (size := file.tell()):
                    raise TimeoutError
                await asyncio.wait([getting], timeout=STALL_SECONDS)
            getting.result()
        except (NotFoundError, DigestMismatchError):
            raise UnavailableError(_DAMAGED) from None
        finally:
            getting.cancel()


@asynccontextmanager
async def open_objects(dialler: Dialler, settings: Settings) -> AsyncIterator[Objects]:
    """On a connection of its own, so that no command waits behind a file."""
    name = settings.nats_bucket
    config = api.StreamConfig(
        name=f"OBJ_{name}",
        description="thor-wx scenario files",
        subjects=[f"$O.{name}.C.>", f"$O.{name}.M.>"],
        discard=api.DiscardPolicy.NEW,
        allow_rollup_hdrs=True,
        allow_direct=True,
    )
    client = await dialler.connect()
    try:
        js = client.jetstream(timeout=STALL_SECONDS)
        await ensure_stream(js, config, settings.nats_replicas)
        yield Objects(await js.object_store(name))
    except FAULTS as error:
        raise UnavailableError(f"The transfer failed: {explain(error)}. Try again.") from None
    finally:
        await hang_up(client)


def _hash_of(info: api.ObjectInfo) -> str:
    return base64.urlsafe_b64decode((info.digest or "").removeprefix("SHA-256=")).hex()
