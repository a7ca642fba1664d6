"""Backups, retention, and moving a workspace between GeoPackage and PostGIS."""
