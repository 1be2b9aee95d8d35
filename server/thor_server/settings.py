"""Everything that an operator can set."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path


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
