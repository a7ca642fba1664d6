"""Positions from addresses, as the step that follows a layer's deliveries."""
