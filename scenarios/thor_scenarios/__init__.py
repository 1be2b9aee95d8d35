"""From weather as people have it to scenarios, and back."""

from thor_scenarios.inspection import inspect_file

__all__ = ["inspect_file"]
