"""``thor publish``."""

from __future__ import annotations

import asyncio
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from thor_cli.printing import complain, count, say
from thor_cli.serve import PATH, nats_options
from thor_server import Settings
from thor_server.library import Library


@click.command()
@click.argument("source", metavar="SDF|FOLDER", type=PATH)
@nats_options(required=True)
@click.option("--force", is_flag=True, help="Send even the files that NATS has already.")
def publish(source: Path, force: bool, **options: Any) -> None:
    """Put a scenario in NATS, for the nodes of a cluster to fetch."""
    with closing(Library()) as library:
        library.load(source)
        for warning in library.warnings:
            complain("warning", warning)
        asyncio.run(_publish(library, Settings(**options), force))


async def _publish(library: Library, settings: Settings, force: bool) -> None:
    from thor_server.cluster import publishing

    async for done in publishing.publish(library, settings, force=force):
        sent = f"{done.files_sent} of {count(done.files, 'file')} ({count(done.bytes_sent, 'byte')})"
        say(f"Published {done.id} as {done.digest}: sent {sent}.")
