"""Sources that are reports or shapes: METARs, SIGMETs and AIRMETs, and drawn areas and points.

``read`` gives the ``Items`` of one file, ``settle`` merges those of several, and ``observations_at`` and
``shapes_at`` give what is in force. To keep memory flat, take the files in order of ``Items.start`` (None
first) and fold each in once its start has come::

    items = settle([items, *newly_due], since=instant)
    shapes = shapes_at(items, instant)
"""

from thor_scenarios.reports.model import (
    Hazard as Hazard,
    Items as Items,
    Observation as Observation,
    Options as Options,
    Reading as Reading,
    Shape as Shape,
    Skipped as Skipped,
)
from thor_scenarios.reports.navaids import read_navaids as read_navaids
from thor_scenarios.reports.reader import identify as identify, read as read, recognise as recognise
from thor_scenarios.reports.settling import (
    observations_at as observations_at,
    settle as settle,
    shapes_at as shapes_at,
)
from thor_scenarios.reports.summary import summarise as summarise
