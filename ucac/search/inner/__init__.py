"""The global solve of a few periods under one commitment, and the cuts that it proves."""
