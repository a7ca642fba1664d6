"""The audit report for a period, gathered from the history."""
