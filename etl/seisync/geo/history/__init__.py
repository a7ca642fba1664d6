"""The built-in table of divisions, and how it is derived from the packages that list them."""
