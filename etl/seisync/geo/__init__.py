"""Coordinates, distances, administrative divisions and coverage."""
