"""Studies that are made of several solves: a comparison, a rolling horizon, a batch."""
