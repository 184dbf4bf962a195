"""The nested multi-tree search: bounds from relaxations, schedules from Ipopt."""
