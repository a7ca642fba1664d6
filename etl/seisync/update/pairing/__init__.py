"""Which record of a layer is which record of a delivery: by name, by key or by shape."""
