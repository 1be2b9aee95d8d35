"""Printing figures beside their targets."""

from __future__ import annotations


def heading(text: str) -> None:
    print(f"\n## {text}", flush=True)


def figure(name: str, value: float, unit: str = "", *, at_most: float | None = None) -> None:
    verdict = (
        "" if at_most is None else f"target {at_most:.3g} or less: {'met' if value <= at_most else 'MISSED'}"
    )
    print(f"{name:62} {value:10.2f} {unit:4} {verdict}".rstrip(), flush=True)
