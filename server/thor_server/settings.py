"""Everything that an operator can set."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path

from thor_formats import ThorError

# A node does not wait longer than this for a command to take effect.
MAX_LEAD_SECONDS = 1.0


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The flags of ``thor serve``, under the same names. Port 0 takes any free port."""

    host: str = "127.0.0.1"
    port: int = 8750

    # For the session named "default", when it is first made. No rate means the descriptor's.
    rate: float | None = None
    paused: bool = False
    loop: bool = False

    state_dir: Path | None = None

    # URLs with commas between them. They may hold credentials.
    nats: str | None = field(default=None, repr=False)
    nats_bucket: str = "thor"
    nats_replicas: int | None = None
    nats_creds: Path | None = None
    nats_ca: Path | None = None
    nats_cert: Path | None = None
    nats_key: Path | None = None
    nats_lead: float = 0.1
    cache_dir: Path | None = None
    advertise: str | None = None

    operator_token: str | None = field(default=None, repr=False)
    viewer_token: str | None = field(default=None, repr=False)
    no_auth: bool = False
    allow_origin: tuple[str, ...] = ()
    allow_host: tuple[str, ...] = ()
    tls_cert: Path | None = None
    tls_key: Path | None = None

    max_clients: int = 20_000
    max_sessions: int = 256
    client_timeout: float = 30.0
    lockstep_timeout: float = 15.0

    def __post_init__(self) -> None:
        if self.nats is not None and self.state_dir:
            raise ThorError("--nats keeps the sessions in NATS, so it cannot go with --state-dir. Drop one.")
        if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", self.nats_bucket):
            raise ThorError("--nats-bucket takes up to 64 letters, digits, hyphens and underscores.")
        if not 0 < self.nats_lead <= MAX_LEAD_SECONDS:
            raise ThorError(f"--nats-lead is in seconds, above 0 and at most {MAX_LEAD_SECONDS:g}.")
