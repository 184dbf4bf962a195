"""Sparse, solver-neutral blocks of the model, built array-wise from a case."""
