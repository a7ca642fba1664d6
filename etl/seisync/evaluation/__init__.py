"""Regional seismic safety evaluation databases (DB15/T 3688-2024)."""
