"""From a catalogue's table of text to typed events."""
