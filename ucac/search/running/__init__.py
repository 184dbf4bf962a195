"""The machinery of a run: workers, the supervising thread, and the best result so far."""
