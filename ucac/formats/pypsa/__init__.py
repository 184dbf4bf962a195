"""PyPSA networks: objects, netCDF and HDF5 files, and folders of CSV files."""
