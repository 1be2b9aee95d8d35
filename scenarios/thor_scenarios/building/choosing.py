"""Which fields of its files a product takes: the field, the model run, the sweep and the levels."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from datetime import timedelta
from typing import TypeVar

from thor_formats.catalogue import split_stream
from thor_formats.summary import iso_utc
from thor_scenarios.building.context import Job
from thor_scenarios.building.feed import Frame
from thor_scenarios.building.timing import HOUR, MINUTE
from thor_scenarios.fields import Level, Quantity, Ref

_Key = TypeVar("_Key", bound=Hashable)

# The antenna holds a tilt to within this, and no scan has two tilts so close.
_SAME_TILT_DEGREES = 0.2
_FARTHEST_TILT_DEGREES = 0.5
# Levels that stand for the whole depth of the air, or are the nearest to the ground, come first.
_PREFERRED_KINDS = ("column", "surface", "sweep", "height", "altitude", "pressure")
_MAX_LISTED = 60


def grouped(refs: Iterable[Ref], key: Callable[[Ref], _Key]) -> dict[_Key, list[Ref]]:
    groups = defaultdict(list)
    for ref in refs:
        groups[key(ref)].append(ref)
    return groups


def from_runs(job: Job, refs: Sequence[Ref]) -> list[Ref]:
    """For each time one model run: the newest, but for a forecast the one that looked furthest ahead."""
    run, lead = job.product.run, job.product.lead
    runs = sorted({ref.run for ref in refs if ref.run})
    if run or lead is not None:
        longest = max((ref.time - ref.run for ref in refs if ref.run), default=timedelta(0))
        refs = [r for r in refs if r.run and (r.run == run if lead is None else r.time - r.run >= lead)]
        if not refs:
            held = f"runs of {_listed(map(iso_utc, runs))}, up to {longest / HOUR:g} h ahead"
            problem = f"no source matches. They hold {held if runs else 'no model runs'}. Correct the key."
            raise job.fault("run" if run else "lead", problem)
    forecast = split_stream(job.product.name)[1] == "forecast"
    if forecast and runs and all(ref.run == ref.time for ref in refs):
        job.ledger.notes.append("the sources are analyses, not forecasts; download later forecast hours")
    choose = min if forecast and lead is None else max
    rivals = grouped(refs, lambda ref: (ref.time, ref.site, ref.grid)).values()
    chosen = ((group, choose(ref.run or ref.time for ref in group)) for group in rivals)
    return [ref for group, best in chosen for ref in group if (ref.run or ref.time) == best]


def is_simulated(ref: Ref) -> bool:
    """Whether it is a model's version of what radars measure."""
    return ref.run is not None and ref.quantity in (Quantity.REFLECTIVITY, Quantity.PRECIPITATION_RATE)


def measured(job: Job, refs: list[Ref]) -> list[Ref]:
    """A model's storms do not belong in a mosaic of real ones."""
    real = [ref for ref in refs if not is_simulated(ref)]
    if 0 < len(real) < len(refs):
        job.ledger.notes.append("what a model simulates is left out, since radar is among the sources")
    return real or refs


def from_sweeps(job: Job, refs: Sequence[Ref]) -> list[Ref]:
    """Of each radar's sweeps, those at the recipe's tilt or else the lowest."""
    wanted = job.product.sweep
    chosen = [ref for ref in refs if ref.level.kind != "sweep" and wanted is None]
    for site, sweeps in grouped((ref for ref in refs if ref.level.kind == "sweep"), lambda r: r.site).items():
        tilts = sorted({ref.level.value for ref in sweeps})
        tilt = tilts[0] if wanted is None else min(tilts, key=lambda each: abs(each - wanted))
        if wanted is not None and abs(tilt - wanted) > _FARTHEST_TILT_DEGREES:
            problem = f"radar {site} has no sweep near {wanted:g} degrees. Choose from {_listed(tilts)}."
            raise job.fault("sweep", problem)
        chosen += [ref for ref in sweeps if abs(ref.level.value - tilt) <= _SAME_TILT_DEGREES]
    if not chosen:
        raise job.fault("sweep", "the sources hold no radar sweeps. Leave out `sweep`.")
    return chosen


def levels_of(job: Job, refs: Sequence[Ref], *, several: bool) -> frozenset[Level] | None:
    """The levels that have an altitude and are wanted. None is for one level, whatever it is."""
    product = job.product
    flat = {at: at.altitude_ft for ref in refs for at in ref.levels if at.altitude_ft is not None}
    if product.levels:
        wanted = frozenset(Level("pressure", hectopascals) for hectopascals in product.levels)
        if missing := sorted(wanted - flat.keys()):
            held = _listed(sorted(level.value for level in flat if level.kind == "pressure"))
            advice = f"Choose from {held}." if held else "They have no pressure levels."
            raise job.fault("levels", f"no source has {missing[0]}. {advice} For feet, use `altitudes`.")
        return wanted
    if product.altitudes and flat:
        ordered = sorted(flat)
        return frozenset(min(ordered, key=lambda at: abs(flat[at] - feet)) for feet in product.altitudes)
    if product.altitudes:
        raise job.fault(
            "altitudes", f"the sources are at {refs[0].level}, which has no altitude. Leave it out."
        )
    return frozenset(flat) if several and flat else None


def at_levels(refs: Sequence[Ref], levels: frozenset[Level] | None) -> list[Ref]:
    if levels is not None:
        return [ref for ref in refs if not levels.isdisjoint(ref.levels)]
    chosen = []
    for series in grouped(refs, lambda ref: (ref.site, ref.grid, ref.name)).values():
        best = min((ref.level for ref in series), key=_preference)
        chosen += [ref for ref in series if ref.level == best or ref.level.kind == "sweep"]
    rivals = grouped(chosen, lambda ref: (ref.time, ref.site, ref.grid)).values()
    return [min(group, key=lambda ref: _preference(ref.level)) for group in rivals]


def lanes_of(refs: Sequence[Ref]) -> dict[str, list[Frame]]:
    """A lane for each site. Grids share one if they follow each other, as a grid that moves does."""
    series = grouped(sorted(refs, key=lambda ref: ref.time), lambda ref: (ref.site, ref.grid))
    lanes: dict[str, list[Frame]] = {}
    for (site, _), members in series.items():
        frames = [_frame(group) for group in grouped(members, lambda ref: ref.time).values()]
        free = (
            name
            for name, lane in lanes.items()
            if lane[-1].refs[0].site is None and lane[-1].time + MINUTE <= frames[0].time
        )
        lanes.setdefault(site or next(free, f"grid {len(lanes) + 1}"), []).extend(frames)
    return lanes


def _frame(refs: list[Ref]) -> Frame:
    refs.sort(key=lambda ref: ref.level.altitude_ft or 0)
    # Names and people give a sweep's time without its fraction of a second.
    time = refs[0].time.replace(microsecond=0)
    return Frame(time, tuple(dict.fromkeys(path for ref in refs for path in ref.paths)), tuple(refs))


def _preference(level: Level) -> tuple[int, float, str]:
    rank = _PREFERRED_KINDS.index(level.kind) if level.kind in _PREFERRED_KINDS else len(_PREFERRED_KINDS)
    return rank, level.value if level.altitude_ft is None else level.altitude_ft, level.kind


def _listed(items: Iterable[float | str]) -> str:
    words = [item if isinstance(item, str) else f"{item:g}" for item in items]
    return ", ".join(words[:_MAX_LISTED]) + (" and more" if len(words) > _MAX_LISTED else "")
