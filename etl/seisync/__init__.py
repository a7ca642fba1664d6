"""Keeps an earthquake agency's emergency databases current."""

__version__ = "0.1.0"
