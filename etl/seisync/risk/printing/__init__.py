"""What goes on paper, for both the earthquake brief and the risk report: maps and Word files."""
