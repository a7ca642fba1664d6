"""The first assessment of an earthquake, and its files."""
