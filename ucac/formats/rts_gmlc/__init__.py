"""Folders in the layout of the RTS-GMLC test system."""
