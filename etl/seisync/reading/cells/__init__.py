"""From text to values: numbers, codes, dates, coordinates, origin times and units."""
