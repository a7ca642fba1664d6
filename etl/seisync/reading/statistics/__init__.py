"""From a statistical table as published to one with a row for each division and year."""
