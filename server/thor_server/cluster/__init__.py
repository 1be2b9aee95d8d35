"""Several nodes that share sessions and scenarios through NATS JetStream. Imported only for ``--nats``."""

from thor_formats.extras import require

require("nats", extra="nats", purpose="--nats")
