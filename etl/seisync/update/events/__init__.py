"""Pairing and planning for earthquakes, which are known by their time and place."""
