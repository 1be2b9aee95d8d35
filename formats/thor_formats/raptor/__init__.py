"""Radar wind profiler files: RAPTOR ``.asd`` files, consensus files and the names of spectral images."""

from thor_formats.raptor.header import AsdSettings, Beam, ConsensusRule, ConsensusSettings, Pair, Site
from thor_formats.raptor.names import SpectralImageName, WindFileName
from thor_formats.raptor.profile import Profile
from thor_formats.raptor.reader import parse_profiles, read_profiles
from thor_formats.raptor.writer import format_profiles, write_profiles

__all__ = [
    "AsdSettings",
    "Beam",
    "ConsensusRule",
    "ConsensusSettings",
    "Pair",
    "Profile",
    "Site",
    "SpectralImageName",
    "WindFileName",
    "format_profiles",
    "parse_profiles",
    "read_profiles",
    "write_profiles",
]
