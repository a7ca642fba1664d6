"""Positions from addresses."""
