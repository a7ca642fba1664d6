"""A review in words for the person who decides it: the question, the evidence and the advised answer."""
