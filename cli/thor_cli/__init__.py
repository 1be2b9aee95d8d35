"""The ``thor`` command: argument parsing and printing."""

from thor_cli.entry import main

__all__ = ["main"]
