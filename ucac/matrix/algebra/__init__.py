"""Sparse matrices, programs and duality. Nothing here knows of power systems."""
