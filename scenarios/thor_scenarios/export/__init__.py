"""A scenario as GeoJSON, CF netCDF or WDSS-II."""

from thor_scenarios.export.run import ExportedProduct, ExportReport, export_scenario

__all__ = ["ExportReport", "ExportedProduct", "export_scenario"]
