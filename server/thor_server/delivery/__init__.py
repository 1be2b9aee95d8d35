"""From a session's clock to its subscribers' sockets."""
