"""Sources that are reports or shapes: METARs, SIGMETs and AIRMETs, and drawn areas and points.

``read`` gives the ``Items`` of one file, ``settle`` merges those of several, and ``observations_at`` and
``shapes_at`` give what is in force. To keep memory flat, take the files in order of ``Items.start`` (None
first) and fold each in once its start has come::

    items = settle([items, *newly_due], since=instant)
    shapes = shapes_at(items, instant)

This package is internal to the project.
"""

from thor_scenarios.reports.model import Hazard, Items, Observation, Options, Reading, Shape, Skipped
from thor_scenarios.reports.navaids import read_navaids
from thor_scenarios.reports.reader import identify, read, recognise
from thor_scenarios.reports.settling import observations_at, settle, shapes_at
from thor_scenarios.reports.summary import summarise

__all__ = [
    "Hazard",
    "Items",
    "Observation",
    "Options",
    "Reading",
    "Shape",
    "Skipped",
    "identify",
    "observations_at",
    "read",
    "read_navaids",
    "recognise",
    "settle",
    "shapes_at",
    "summarise",
]
