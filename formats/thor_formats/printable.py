"""Users' text made safe for one line of a terminal or a log."""

from __future__ import annotations


def printable(text: str) -> str:
    """The text with line breaks, escapes and other control characters spelled out."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)
