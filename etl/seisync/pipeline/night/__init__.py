"""Taking deliveries into layers: a night, a backfill, one file, or an imported baseline."""
