"""A scenario as GeoJSON, CF netCDF or WDSS-II."""
