"""Sources that are arrays of values: model output, radar and profilers.

Reading has two phases, so that a build holds one file at a time and can share files among processes::

    refs = [ref for file in expand(path).files for ref in scan(file)]  # small and picklable
    chosen = select(refs, Quantity.WIND)  # if there are none, describe(refs) says what there is
    for field in load(chosen):
        field.ref.time, field.level.altitude_ft, field.lat, field.lon, field.u, field.v
"""

from thor_scenarios.fields.choosing import describe as describe, select as select
from thor_scenarios.fields.levels import Level as Level
from thor_scenarios.fields.loading import load as load
from thor_scenarios.fields.model import Field as Field, Hints as Hints, Ref as Ref
from thor_scenarios.fields.quantities import Quantity as Quantity
from thor_scenarios.fields.scanning import expand as expand, recognise as recognise, scan as scan
from thor_scenarios.fields.summary import summarise as summarise
