"""Opening a contractor's delivery, and checking it against the standard."""
