"""Writing layers as files for a GIS or a spreadsheet."""
