"""From bytes to tables of text: one module for each format, and `detection`, which chooses among them."""
