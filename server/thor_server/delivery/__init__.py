"""From a session's clock to its subscribers' sockets."""

__all__: list[str] = []
