"""The workspace's region: built from its files, and readings fitted to it."""
