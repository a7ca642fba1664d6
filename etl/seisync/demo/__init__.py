"""A synthetic region with planted changes, and several nights run on it."""

from seisync.demo.nights import run_demo

__all__ = ["run_demo"]
