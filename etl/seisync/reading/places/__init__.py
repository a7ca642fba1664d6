"""From a table of text to typed places, lines, polygons or keyed rows."""
