"""Our own case files: CSV tables, Excel and HDF5."""
