"""Records, links, changes and reviews, and a layer's state: what the planner, store and reports share."""
