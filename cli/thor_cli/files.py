"""``thor check`` and ``thor inspect``."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from thor_cli.printing import complain, count, json_option, say, say_json, say_scenario, say_table
from thor_formats import check_scenario

# A person wants the gist; --json has everything.
_MOST_ITEMS = 20


@click.command()
@click.argument("sdf", type=click.Path(path_type=Path, readable=False))
@json_option
def check(sdf: Path, as_json: bool) -> None:
    """Read every record of a scenario, and list every problem."""
    report = check_scenario(sdf)
    if as_json:
        say_json(report.as_json())
    else:
        if report.scenario and report.scenario.products:
            say_scenario(report.scenario)
        for warning in report.warnings:
            complain("warning", warning)
        for error in report.errors:
            complain("error", error)
        say("OK: every record is sound." if report.ok else f"Found {count(len(report.errors), 'problem')}.")
    click.get_current_context().exit(0 if report.ok else 1)


@click.command()
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@json_option
@click.option("--plot", type=click.Path(path_type=Path), metavar="FILE.png", help="Draw it too.")
def inspect(file: Path, as_json: bool, plot: Path | None) -> None:
    """Say what a file holds. Its format is known by its content."""
    from thor_scenarios import inspect_file

    summary = inspect_file(file)
    if plot:
        summary.plot(plot)
    if as_json:
        say_json(summary.as_json())
    else:
        say_table(_rows(summary.as_json(), ""))


def _rows(facts: Mapping[str, Any], indent: str) -> Iterator[tuple[str, str]]:
    for name, value in facts.items():
        label = indent + str(name).replace("_", " ") if str(name).islower() else indent + str(name)
        if isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
            yield label, f"{len(value):,}"
            yield from ((f"{indent}  -", _brief(item)) for item in value[:_MOST_ITEMS])
            if len(value) > _MOST_ITEMS:
                yield f"{indent}  ...", f"and {len(value) - _MOST_ITEMS:,} more"
        elif isinstance(value, Mapping) and len(_brief(value)) > 80:
            yield label, ""
            yield from _rows(value, indent + "  ")
        else:
            yield label, _brief(value)


def _brief(value: Any, nested: bool = False) -> str:
    if isinstance(value, Mapping):
        text = ", ".join(f"{name}: {_brief(each, True)}" for name, each in value.items() if each is not None)
    elif isinstance(value, list | tuple):
        more = [f"and {len(value) - _MOST_ITEMS:,} more"] * (len(value) > _MOST_ITEMS)
        text = ", ".join([_brief(each, True) for each in value[:_MOST_ITEMS]] + more)
    elif isinstance(value, bool):
        return "yes" if value else "no"
    else:
        return "none" if value is None else f"{value:.8g}" if isinstance(value, float) else str(value)
    return f"({text})" if nested else text or "none"
