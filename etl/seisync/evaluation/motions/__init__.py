"""Synthetic acceleration time histories that fit a target response spectrum."""
