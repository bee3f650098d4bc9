"""The QGIS styles of the outputs. Their colours are those of `workflows.reports.palettes`."""
