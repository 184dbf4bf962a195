"""Convex sets that hold every true voltage."""
