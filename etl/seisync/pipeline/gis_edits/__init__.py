"""Rows that someone changed in a GIS, outside seisync. `editing` is for changes made through seisync."""
