"""Cells, headings and text as people save them. Nothing here knows of grids."""
