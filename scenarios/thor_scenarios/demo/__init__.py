"""A synthetic scenario: a squall line crosses Texas, with every product of the Thor specification."""

from thor_scenarios.demo.scenario import write_demo

__all__ = ["write_demo"]
