"""Any file that we can read, recognised by its content and summarised."""

from __future__ import annotations

from pathlib import Path

from thor_formats import Summary
from thor_formats.fcm import summary as fcm
from thor_formats.files import StrPath, read_file
from thor_formats.raptor import summary as raptor
from thor_formats.thor import summary as thor
from thor_formats.wdss2 import summary as wdss2
from thor_scenarios import fields, reports


def inspect_file(path: StrPath) -> Summary:
    """What a file holds. Raises ``FormatError`` if it is damaged, or in no format that we read."""
    path = Path(path)
    if path.is_dir() and wdss2.recognise_folder(path):
        return wdss2.summarise_folder(path)
    if thor.recognise(path):
        return thor.summarise(path)
    data = read_file(path)
    if raptor.recognise_spectral_image(data, path):
        return raptor.summarise_spectral_image(data, path)
    # In this order: the last two also claim what they can import from the first three.
    for family in (wdss2, raptor, fcm, fields, reports):
        if family.recognise(data):
            summary: Summary = family.summarise(data, path)
            return summary
    return thor.summarise(path)
