"""A delivery that an operator sends from the browser: staged, read, rehearsed, and then published."""
