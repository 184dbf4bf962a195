"""Rows that a master learns."""
